package loader

import (
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/oneway"
)

// attachments are what [ReadStatus] lists, [Load] refreshes and [Unload] undoes.
var attachments = []host.Attachment{
	oneway.Attachment,
}
