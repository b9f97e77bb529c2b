/* The CAs of CCADB's list, by the key with which they issue. Once it is loaded, any thread may read
 * it. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/fault.h"
#include "scanner/caa/policy.h"

struct listed_ca {
    struct buffer key_id;
    struct buffer owner;
    struct buffer domains;         /* Split by spaces. The list may have none. */
    struct issuer_profile profile; /* With those as its names. */
    size_t place;                  /* In the file. */
};

/* Zeroed, it is empty. */
struct ca_list {
    struct listed_ca *items;
    size_t count;
};

/* `common` gives each profile all but its names, and must outlive the list. A key with several
 * certificates has the domains of them all. `digest` is set to a hash of the contents. */
bool ca_list_load(struct ca_list *list, const char *path, const struct issuer_profile *common,
                  uint64_t *digest, struct fault *fault);
void ca_list_free(struct ca_list *list);

/* NULL if the key is not listed. */
const struct listed_ca *ca_list_find(const struct ca_list *list, struct span key_id);
