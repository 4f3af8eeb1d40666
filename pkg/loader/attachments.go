package loader

import (
	"github.com/synctcp/synctcp/internal/host"
	"github.com/synctcp/synctcp/internal/oneway"
	"github.com/synctcp/synctcp/internal/routes"
	"github.com/synctcp/synctcp/internal/rules"
)

// attachments are what [ReadStatus] lists, [Load] refreshes and [Unload] undoes.
var attachments = []host.Attachment{
	oneway.Attachment,
	rules.Attachment,
	routes.Attachment,
}
