/* --retry: chooses the rows of a list that earlier results have not answered. */
#pragma once

#include "output/format/string_list.h"
#include "output/results/result.h"
#include "output/status/console.h"

/* What the new pass is to do. Its pointers must outlive the rows. */
struct retry_settings {
    const struct string_list *paths; /* Of results, which may hold any rows in any order. */
    enum result_command command;     /* `scan` or `certs`. */
    struct span cert_type;           /* What `scan` checks a bare domain for. */
    bool decides;                    /* A CA is named, so an expired permit is no answer. */
};

struct failed_rows;

/* Reads the results. NULL with a fault. */
struct failed_rows *failed_rows_read(struct retry_settings settings, struct console *console,
                                     struct fault *fault);
void failed_rows_destroy(struct failed_rows *failed);

/* A digest of the results for checkpoints. It does not depend on their order or format, or on the
 * time. */
uint64_t failed_rows_digest(const struct failed_rows *failed);

/* Takes the list's next row, and tells whether to ask for it again. A certificate's `input` is its
 * DER form. Returns false with a fault if the results are of another list. */
bool failed_rows_want(struct failed_rows *failed, struct span input, struct span name,
                      bool in_shard, struct fault *fault);

/* Call it at the end of the list, which can then be read again. Returns false with a fault if the
 * results are of another list. */
bool failed_rows_end(struct failed_rows *failed, struct fault *fault);
