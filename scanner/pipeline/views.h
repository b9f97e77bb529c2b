/* The old names of clients.h. */
#pragma once

#include "scanner/pipeline/clients.h"

#define views clients
#define views_open clients_open
#define views_close clients_close
#define views_work clients_work
#define views_backlog clients_backlog
#define pipeline_views pipeline_clients
