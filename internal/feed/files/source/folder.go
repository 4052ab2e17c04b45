package source

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
)

// maxFolderDepth also ends a loop of links.
const maxFolderDepth = 32

// bookkeeping matches what is hidden, and what Spark and Office leave beside their files.
var bookkeeping = regexp.MustCompile(`^(\.|~\$|__MACOSX$|_(SUCCESS|started|committed|temporary|metadata|common_metadata|spark_metadata|delta_log))`)

// addFolder adds the files in and below a folder, in the order of their names.
func (s *Set) addFolder(ctx context.Context, folder string) error {
	before := len(s.Inputs)
	if err := s.walk(ctx, folder, maxFolderDepth); err != nil {
		return err
	}
	found := s.Inputs[before:]
	if len(found) == 0 {
		return fmt.Errorf("the folder %s holds no files", folder)
	}
	for _, in := range found {
		in.Member, in.Folder = len(found) > 1, folder
	}
	return nil
}

func (s *Set) walk(ctx context.Context, folder string, depth int) error {
	if depth == 0 {
		return fmt.Errorf("%s lies more than %d folders deep", folder, maxFolderDepth)
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if bookkeeping.MatchString(entry.Name()) {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case err != nil:
		case info.IsDir():
			err = s.walk(ctx, path, depth-1)
		case info.Mode().IsRegular():
			err = s.addPath(ctx, path)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
