package tomlfile

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// ReadText reads a file of at most limit bytes, in UTF-8 or UTF-16. The result
// is UTF-8 without a byte-order mark, and its lines end in a line feed alone.
func ReadText(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return readText(path, file, limit)
}

// ReadMaybeGzip is like ReadText, for a file that gzip may have compressed. The
// limit is on the text.
func ReadMaybeGzip(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	in := bufio.NewReader(file)
	if magic, _ := in.Peek(2); string(magic) != "\x1f\x8b" {
		return readText(path, in, limit)
	}
	unpacked, err := gzip.NewReader(in)
	if err != nil {
		return "", fmt.Errorf("%s is a damaged gzip file: %w", path, err)
	}
	text, err := readText(path, unpacked, limit)
	if _, corrupt := errors.AsType[flate.CorruptInputError](err); corrupt || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) {
		err = fmt.Errorf("%s is a damaged gzip file: %w", path, err)
	}
	return text, err
}

func readText(path string, in io.Reader, limit int) (string, error) {
	data, err := io.ReadAll(io.LimitReader(in, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(data) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes", path, limit)
	}
	return decodeText(path, data)
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

func decodeText(name string, data []byte) (string, error) {
	text := string(data)
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", fmt.Errorf("%s is UTF-16 that ends in the middle of a character; save it as UTF-8", name)
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	text = lineEnds.Replace(strings.TrimLeft(text, "\ufeff"))

	number := 0
	for line := range strings.Lines(text) {
		if number++; !utf8.ValidString(line) || strings.Contains(line, "\x00") {
			return "", &Error{name, number, errors.New("this is not UTF-8 or UTF-16 text; save the file as UTF-8")}
		}
	}
	return text, nil
}

// utf16Order goes by the byte-order mark, or else by the zero half of a first
// character that is ASCII. It returns nil for any other encoding.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}
