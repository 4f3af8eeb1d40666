package vm

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Kernel is an x86-64 Linux kernel on the host's disk.
type Kernel struct {
	Release string // as uname -r prints it
	Image   string // the bzImage, often called vmlinuz
	Modules string // a directory that holds its modules at any depth; may be empty
	Headers string // KDIR for building a module; may be empty
}

// Open returns Debian's kernel of a series such as "6.12", or else the kernel
// whose image is at that path. For ROOT/boot/vmlinuz it finds the modules and
// headers under ROOT/lib/modules, and for an image in a build tree, in that tree.
func Open(ctx context.Context, seriesOrImage string) (Kernel, error) {
	if slices.Contains(DebianSeries(), seriesOrImage) {
		return Debian(ctx, seriesOrImage)
	}
	k, err := openImage(seriesOrImage)
	if err != nil {
		return Kernel{}, fmt.Errorf("%w; give %s or the path of a bzImage", err, strings.Join(DebianSeries(), ", "))
	}
	return k, nil
}

func openImage(image string) (Kernel, error) {
	image, err := filepath.Abs(image)
	if err != nil {
		return Kernel{}, err
	}
	release, err := imageRelease(image)
	if err != nil {
		return Kernel{}, err
	}
	k := Kernel{Release: release, Image: image}
	if tree, ok := strings.CutSuffix(image, "/arch/x86/boot/bzImage"); ok {
		k.Modules, k.Headers = tree, tree
		return k, nil
	}
	root := filepath.Dir(filepath.Dir(image))
	k.Modules = firstDir(root+"/lib/modules/"+release, root+"/usr/lib/modules/"+release)
	k.Headers = firstDir(root+"/usr/src/linux-headers-"+release, root+"/lib/modules/"+release+"/build")
	return k, nil
}

func firstDir(candidates ...string) string {
	for _, dir := range candidates {
		if info, err := os.Stat(dir); err == nil && info.IsDir() {
			return filepath.Clean(dir)
		}
	}
	return ""
}

// imageRelease reads the version string that the x86 boot protocol points to.
func imageRelease(image string) (string, error) {
	const setupStart, magicAt, versionPointerAt = 0x200, 0x202, 0x20e
	f, err := os.Open(image)
	if err != nil {
		return "", err
	}
	defer f.Close()
	setup := make([]byte, 1<<17)
	if _, err := io.ReadFull(f, setup); err != nil || !bytes.HasPrefix(setup[magicAt:], []byte("HdrS")) {
		return "", fmt.Errorf("%s is not an x86 Linux kernel image", image)
	}
	version := setup[setupStart+int(binary.LittleEndian.Uint16(setup[versionPointerAt:])):]
	release, _, _ := bytes.Cut(version[:64], []byte(" "))
	return string(release), nil
}
