// Package rulefile finds and reads the YAML files that
// hold rules and their tests. It knows their envelope, not their fields.
package rulefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ctwatch/internal/text"
)

// Limits on what one path may hold.
const (
	MaxFileBytes = 16 << 20
	maxBytes     = 64 << 20 // of all files together
	maxEntries   = 50_000   // of all folders together
	maxDepth     = 8        // of folders; also ends a loop of links
)

// File is a rule file's text, decoded to UTF-8.
type File struct {
	Name string
	Text []byte
	Err  error // why there is no text
}

// Read reads the file at path, or every .yaml and .yml file in the folder at
// path and below it, in order of name. It follows links and passes over hidden
// entries, so a mounted ConfigMap is read once and not again through ..data.
// A folder's unreadable file is returned with its Err, to be reported along
// with the problems of the others.
func Read(path string) ([]File, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, cause(err))
	}
	if !info.IsDir() {
		return []File{readFile(path)}, nil
	}
	var w walk
	if err := w.folder(path, 0); err != nil {
		return nil, err
	}
	if len(w.files) == 0 {
		return nil, fmt.Errorf("%s: the folder holds no .yaml or .yml file", path)
	}
	return w.files, nil
}

// FromBytes is Read for text that is already in memory.
func FromBytes(name string, data []byte) File {
	if len(data) > MaxFileBytes {
		return File{Name: name, Err: fmt.Errorf("larger than the limit of %d bytes", MaxFileBytes)}
	}
	data, err := text.Decode(data)
	return File{Name: name, Text: data, Err: err}
}

func readFile(path string) File {
	data, err := text.ReadFile(path, MaxFileBytes)
	if err != nil {
		// A Problem names the file itself.
		err = errors.New(strings.TrimPrefix(cause(err).Error(), path+": "))
	}
	return File{Name: path, Text: data, Err: err}
}

// cause drops the name of the system call from a file error.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

type walk struct {
	files          []File
	bytes, entries int
}

func (w *walk) folder(path string, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("%s: folders are nested deeper than the limit of %d", path, maxDepth)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, cause(err))
	}
	w.entries += len(entries)
	if w.entries > maxEntries {
		return fmt.Errorf("%s: the rule folders hold more than the limit of %d entries", path, maxEntries)
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		if err := w.entry(filepath.Join(path, entry.Name()), depth); err != nil {
			return err
		}
	}
	return nil
}

func (w *walk) entry(path string, depth int) error {
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return w.folder(path, depth+1)
	}
	if ext := strings.ToLower(filepath.Ext(path)); ext != ".yaml" && ext != ".yml" {
		return nil
	}
	file := File{Name: path, Err: errors.New("not a regular file")} // opening a pipe could block for ever
	if err != nil || info.Mode().IsRegular() {
		file = readFile(path)
	}
	w.bytes += len(file.Text)
	if w.bytes > maxBytes {
		return fmt.Errorf("%s: the rule files together are larger than the limit of %d bytes", path, maxBytes)
	}
	w.files = append(w.files, file)
	return nil
}
