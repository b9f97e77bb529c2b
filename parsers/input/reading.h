/* One member being read: where a layout's reader gets its text and leaves its entries. Functions
 * that return bool, here and in the readers, return false when reading must stop: with a fault, or
 * because the visitor said so. */
#pragma once

#include "parsers/clock.h"
#include "parsers/input/decoder.h"
#include "parsers/input/input.h"
#include "parsers/input/lines.h"

enum {
    SAMPLE_SIZE = 2 * RECORD_MAX, /* A layout is judged by this many bytes, */
    SAMPLE_RECORDS = 1000,        /* and by no more records than this. */
    PREFIX_BITS_MAX = 20,         /* A prefix is expanded to at most 2^20 addresses. */
};

struct reading {
    const struct input_settings *settings;
    struct source *source;
    struct decoder *decoder;
    struct fault *fault;
    input_visitor *visit;
    void *context;

    struct span *extras; /* The reader fills these before it emits the entries of a record. */

    struct span sample;     /* The whole lines at the start of the text. */
    bool sample_is_all;     /* Nothing follows them. */
    uint64_t lines_skipped; /* Comments before the sample, if they were too many to hold. */
    struct span unread;     /* Text that was taken for the sample and is still to be read. */
    usec settle_by;         /* When to stop waiting for a fuller sample; 0 before any text. */
};

/* The next text, starting with the sample. Otherwise as source_poll(). */
enum source_flow reading_poll(struct reading *reading, int timeout_ms, struct span *text);

/* How much longer a slow pipe is given to show its layout. */
int reading_patience_ms(const struct reading *reading);

/* The number of the line in which `position` lies, a pointer into the sample. */
uint64_t reading_line_at(const struct reading *reading, const char *position);

/* Calls `handle` for each line of the text. */
bool reading_each_line(struct reading *reading, line_handler *handle, void *context);

/* Emits `text` as one entry, or as one for each address of a prefix. */
bool reading_emit(struct reading *reading, struct span text);

/* Emits each line of a cell; an empty cell is one invalid entry. */
bool reading_emit_cell(struct reading *reading, struct span cell);

bool reading_reject(struct reading *reading, struct span text, enum identifier_flaw flaw,
                    const char *problem);
bool reading_reject_too_long(struct reading *reading, const struct record *record);

/* Fails, blaming the text on `line`. */
bool reading_fail(struct reading *reading, uint64_t line, const char *problem);

static inline bool reading_ok(const struct reading *reading)
{
    return reading->fault->kind == FAULT_NONE;
}
