package vm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/sys/unix"
)

// mirrorVariable names a Debian mirror, for hosts whose own apt lacks these kernels.
const mirrorVariable = "SYNCTCP_DEBIAN_MIRROR"

// metaPackages are Debian 12's names for its newest build of each series.
var metaPackages = map[string]string{"6.1": "linux-image-amd64", "6.12": "linux-image-6.12-amd64"}

// DebianSeries lists the kernels that Debian can fetch.
func DebianSeries() []string { return []string{"6.1", "6.12"} }

// Debian returns Debian 12's kernel of a series, with its modules and headers.
// The first call downloads it with apt, without root and without installing
// it, into synctcp/kernels in the user's cache directory. Remove that to get a
// newer build. Any number of processes may call it at once.
func Debian(ctx context.Context, series string) (Kernel, error) {
	if metaPackages[series] == "" {
		return Kernel{}, fmt.Errorf("no Debian kernel %q; there are %s", series, strings.Join(DebianSeries(), " and "))
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return Kernel{}, err
	}
	root := filepath.Join(cache, "synctcp", "kernels", "v1", series)
	if err := fetchOnce(ctx, series, root); err != nil {
		return Kernel{}, fmt.Errorf("fetching Debian's Linux %s: %w", series, err)
	}
	images, _ := fs.Glob(os.DirFS(root), "boot/vmlinuz-*")
	if len(images) != 1 {
		return Kernel{}, fmt.Errorf("%s holds no kernel; remove it to fetch it again", root)
	}
	return openImage(filepath.Join(root, images[0]))
}

// fetchOnce makes root appear whole or not at all.
func fetchOnce(ctx context.Context, series, root string) error {
	if err := os.MkdirAll(filepath.Dir(root), 0o755); err != nil {
		return err
	}
	lock, err := os.Create(root + ".lock")
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	if _, err := os.Stat(root); !errors.Is(err, fs.ErrNotExist) {
		return err
	}

	a := apt{dir: root + ".partial"}
	defer os.RemoveAll(a.dir)
	if err := errors.Join(os.RemoveAll(a.dir), os.MkdirAll(a.dir, 0o755)); err != nil {
		return err
	}
	packages, err := a.resolve(ctx, series)
	if err != nil {
		if err := a.useMirror(ctx); err != nil {
			return err
		}
		if packages, err = a.resolve(ctx, series); err != nil {
			return err
		}
	}
	tree := filepath.Join(a.dir, "tree")
	if err := a.unpack(ctx, packages, tree); err != nil {
		return err
	}
	if err := relocateHeaders(tree, root); err != nil {
		return err
	}
	return os.Rename(tree, root)
}

// apt runs apt's tools in a scratch directory.
type apt struct {
	dir     string
	options []string
}

func (a *apt) run(ctx context.Context, tool string, args ...string) ([]byte, error) {
	return output(ctx, a.dir, tool, append(args, a.options...)...)
}

// dependency returns the package that another depends on and that matches a pattern.
func (a *apt) dependency(ctx context.Context, of, pattern string) (string, error) {
	listing, err := a.run(ctx, "apt-cache", "depends", of)
	if err != nil {
		return "", err
	}
	match := regexp.MustCompile(`(?m)Depends: (` + pattern + `)$`).FindSubmatch(listing)
	if match == nil {
		return "", fmt.Errorf("%s depends on no %s", of, pattern)
	}
	return string(match[1]), nil
}

// resolve names the packages of the current build: image, headers and their tools.
func (a *apt) resolve(ctx context.Context, series string) ([]string, error) {
	image, err := a.dependency(ctx, metaPackages[series], `linux-image-`+regexp.QuoteMeta(series)+`\.\S+`)
	if err != nil {
		return nil, err
	}
	headers := strings.Replace(image, "image", "headers", 1)
	kbuild, err := a.dependency(ctx, headers, `linux-kbuild-\S+`)
	return []string{image, headers, strings.TrimSuffix(headers, "amd64") + "common", kbuild}, err
}

// useMirror gives apt its own lists of Debian 12's packages, apart from the host's.
func (a *apt) useMirror(ctx context.Context) error {
	mirror := strings.TrimRight(os.Getenv(mirrorVariable), "/ ")
	if mirror == "" {
		// Another Debian release has Debian 12 on the same mirror.
		uris, _ := a.run(ctx, "apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
		mirror, _, _ = strings.Cut(string(uris), "/\n")
	}
	if mirror == "" {
		return fmt.Errorf("apt does not offer it. On Debian, run apt-get update. Elsewhere, install apt and "+
			"debian-archive-keyring, and set %s to the URL of a Debian mirror, ending in /debian", mirrorVariable)
	}
	const entry = "deb [arch=amd64 signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] %s %s main\n"
	sources := fmt.Sprintf(entry+entry, mirror, "bookworm", mirror+"-security", "bookworm-security")
	if err := errors.Join(
		os.WriteFile(a.dir+"/sources.list", []byte(sources), 0o644),
		os.MkdirAll(a.dir+"/lists/partial", 0o755),
	); err != nil {
		return err
	}
	a.options = []string{
		"-o", "Dir::Etc::SourceList=" + a.dir + "/sources.list", "-o", "Dir::Etc::SourceParts=/dev/null",
		"-o", "Dir::State::Lists=" + a.dir + "/lists", "-o", "Dir::State::Status=/dev/null",
		"-o", "Dir::Cache=" + a.dir, "-o", "Acquire::Languages=none",
	}
	_, err := a.run(ctx, "apt-get", "update")
	return err
}

func (a *apt) unpack(ctx context.Context, packages []string, tree string) error {
	if _, err := a.run(ctx, "apt-get", append([]string{"download"}, packages...)...); err != nil {
		return fmt.Errorf("%w; if the package lists are old, run apt-get update", err)
	}
	debs, _ := fs.Glob(os.DirFS(a.dir), "*.deb")
	for _, deb := range debs {
		if _, err := output(ctx, a.dir, "dpkg-deb", "--extract", deb, tree); err != nil {
			return err
		}
	}
	return nil
}

// relocateHeaders points the headers' top Makefile, which names /usr/src, to root.
func relocateHeaders(tree, root string) error {
	makefiles, _ := fs.Glob(os.DirFS(tree), "usr/src/linux-headers-*-amd64/Makefile")
	for _, name := range makefiles {
		name = filepath.Join(tree, name)
		text, err := os.ReadFile(name)
		if err != nil {
			return err
		}
		text = bytes.ReplaceAll(text, []byte("/usr/src/"), []byte(root+"/usr/src/"))
		if err := os.WriteFile(name, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}
