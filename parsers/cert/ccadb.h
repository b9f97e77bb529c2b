/* The Common CA Database's lists of CAA identifiers: tables with the issuer domain names that each
 * CA recognizes. One has a row for each CA certificate, and one a row for each owner. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

/* What tells the CAs apart, and so which column must stand beside "Recognized CAA Domains". */
enum ccadb_key {
    CCADB_BY_KEY_ID, /* "Subject Key Identifier (Hex)" */
    CCADB_BY_OWNER,  /* "CA Owner" or "Subject" */
};

/* One row. It is valid during the visit, and what the row lacks is empty. */
struct ccadb_entry {
    struct span owner;  /* "CA Owner"; else the subject's O, its CN or all of it. */
    struct span key_id; /* The bytes. Read only for CCADB_BY_KEY_ID. */

    /* In lower case, split by single spaces. The cell is free text, and words such as "None" that
     * are no domain with a dot are left out. */
    struct span domains;
};

typedef void ccadb_visitor(void *context, const struct ccadb_entry *entry);

/* Visits every row of `path`, which may be compressed. False with a fault. */
bool ccadb_read(const char *path, enum ccadb_key key, ccadb_visitor *visit, void *context,
                struct fault *fault);
