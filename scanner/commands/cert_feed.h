/* Feeds the pipeline from certificate files. All decoding and path validation happens here, on the
 * reading thread. An item is a head, and then each name's subject and SMIMEA owner. */
#pragma once

#include "parsers/cert/certificate.h"
#include "scanner/caa/ca_list.h"
#include "scanner/cli/options.h"
#include "scanner/pipeline/feed.h"
#include "scanner/pipeline/subject.h"
#include "scanner/smimea/match.h"

struct cert_feed {
    const struct options *options;
    const struct trust *trust;
    const struct ca_list *cas;
    time_t due_by; /* An undamaged certificate that expires later gets no row; or 0. */

    struct certificate_parser *parser;
    struct feed *feed;
    struct buffer scratch;
};

void cert_feed_init(struct cert_feed *reader, const struct options *options,
                    const struct trust *trust, const struct ca_list *cas);
void cert_feed_free(struct cert_feed *reader);

/* The body of a feed_reader. */
bool cert_feed_read(struct cert_feed *reader, const char *path, struct feed *feed,
                    struct fault *fault);

/* Both of these point into the item. */

struct cert_head {
    struct cert_info info;
    const struct issuer_profile *issuer; /* The CA for which it is evaluated. */
    struct span cells;                   /* For row_cells_take(). */
    uint64_t skipped[SKIP_COUNT];        /* With SKIP_CA, it is to have no row. */
    size_t name_count;
    bool asks_smimea;           /* For each of its email addresses. */
    struct candidate candidate; /* Set only with `asks_smimea`. */
};

struct cert_entry {
    struct subject subject;
    bool asks_smimea;
    struct subject owner; /* Set only with `asks_smimea`. */
};

void cert_head_take(struct span *item, struct cert_head *head);
struct cert_entry cert_entry_take(struct span *item, const struct cert_head *head);
