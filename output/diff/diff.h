/* What changed between two scans. docs/reports.md describes the rows. */
#pragma once

#include "output/file/file.h"
#include "output/format/table.h"
#include "output/results/row_store.h"

enum change {
    CHANGE_NONE,
    CHANGE_CHANGED,
    CHANGE_FAILED,
    CHANGE_RECOVERED,
    CHANGE_ADDED,
    CHANGE_REMOVED,
    CHANGE_EXCLUDED,
    CHANGE_COUNT,
};

/* Writes a whole table to `file`: a row for each name and request that changed, in the stores'
 * order. Adds every name and request to `counts`. The stores must share `fault`, and hold no
 * invalid rows. */
bool diff_write(struct row_store *old_rows, struct row_store *new_rows, const struct format *format,
                struct file *file, uint64_t counts[CHANGE_COUNT], struct fault *fault);
