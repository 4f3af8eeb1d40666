package loader

import "github.com/synctcp/synctcp/internal/host"

// attachments are what [ReadStatus] lists, [Load] refreshes and [Unload] undoes.
var attachments = []host.Attachment{}
