package testbed

import (
	"context"
	"io"
	"net/http"
	"time"
)

// Get returns the status and body of a page of a running ctwatch.
func (p *Process) Get(ctx context.Context, path string) (status int, body string, err error) {
	url, err := p.AwaitLog(ctx, `(http://[0-9.:]+).*serving HTTP`)
	if err != nil {
		return 0, "", err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url[1]+path, nil)
	if err != nil {
		return 0, "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	return response.StatusCode, string(data), err
}
