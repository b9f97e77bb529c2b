/* What a cell suggests about the column that it stands in. */
#pragma once

#include "parsers/identifier/identifier.h"

/* What the first line of `cell` is, if it is unmistakably an identifier; else KIND_INVALID. Single
 * labels are not, since nearly every word is one. A prefix or an onion name counts as a domain. */
enum identifier_kind cell_kind(struct span cell);

static inline bool cell_is_identifier(struct span cell)
{
    return cell_kind(cell) != KIND_INVALID;
}

/* Something other than identifiers that a table or JSON may be read for. Where a function takes
 * one, NULL stands for identifiers. */
struct cell_type {
    const char *plural;                /* For messages. */
    const char *headings;              /* Words that head such a column, split by spaces. */
    bool (*matches)(struct span cell); /* Whether a cell is one, or is meant to be. */
    size_t record_max;                 /* In place of RECORD_MAX. Twice as much is sampled. */
};

static inline bool cell_is_wanted(const struct cell_type *type, struct span cell)
{
    return type ? type->matches(text_trim(cell)) : cell_is_identifier(cell);
}

/* Whether `cell` is valid, but only as a name of one label. */
bool cell_is_single_label(struct span cell);

/* Whether `cell` is a number, a date or a time. */
bool cell_is_numeric(struct span cell);

enum heading {
    HEADING_OTHER,
    HEADING_MENTIONS, /* One of its words names identifiers: `backup_email`. */
    HEADING_NAMES,    /* As a whole it does: `E-Mail Address`. */
};

enum heading cell_heading(const struct cell_type *type, struct span cell);

/* Whether `cell` is a heading that is also a top-level domain, such as `email`. */
bool cell_is_heading_or_tld(struct span cell);
