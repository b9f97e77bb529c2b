/* What changed between two scans. docs/reports.md describes the rows. */
#pragma once

#include "output/file/file.h"
#include "output/format/table.h"
#include "output/results/merger.h"

enum change {
    CHANGE_NONE,
    CHANGE_CHANGED,
    CHANGE_FAILED,
    CHANGE_RECOVERED,
    CHANGE_ADDED,
    CHANGE_REMOVED,
    CHANGE_COUNT,
};

/* Writes a whole table to `file`: a row for each name and request that changed, in the mergers'
 * order. Adds every name and request to `counts`. `fault` is the one that the mergers have. */
bool diff_write(struct merger *old, struct merger *new, const struct format *format,
                struct file *file, uint64_t counts[CHANGE_COUNT], struct fault *fault);
