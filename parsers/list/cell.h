/* Classifies the text of a cell: an identifier, several of them, a heading or a missing value. */
#pragma once

#include "parsers/identifier/identifier.h"

/* The kind of the first line of `cell` if it is unmistakably an identifier, else KIND_INVALID. A
 * single label is not, since nearly every word is one. A block or an onion name counts as a domain.
 */
enum identifier_kind cell_kind(struct span cell);

static inline bool cell_is_identifier(struct span cell)
{
    return cell_kind(cell) != KIND_INVALID;
}

/* Takes the next piece of a text that commas, semicolons, '|' or spaces split into identifiers. A
 * piece that is no identifier runs to the next comma, semicolon or '|'. */
bool cell_take_piece(struct span *rest, struct span *piece, bool *is_identifier);

/* Whether the first line of `cell` splits into pieces, most of which are identifiers. */
bool cell_has_several(struct span cell);

/* Whether a trimmed cell is a list in braces or brackets, as databases export one, with an
 * identifier among its elements. */
bool cell_is_array(struct span cell);

/* Takes the next element off such a cell. It has its quotes until cell_unquote() drops them. */
bool cell_take_element(struct span *rest, struct span *element);
struct span cell_unquote(struct span element);

bool cell_is_utf8(struct span cell);

/* Whether a trimmed cell has the form of a prefix or a range of addresses. */
bool cell_is_block(struct span cell);

/* Whether something in `text` is shaped like an email address. */
bool cell_mentions_mailbox(struct span text);

/* Whether `cell` is a word for "nothing", such as `NULL`. */
bool cell_is_placeholder(struct span cell);

/* Describes cells other than identifiers, such as certificates, that a table or JSON is read for.
 * NULL stands for identifiers. */
struct cell_type {
    const char *plural;                /* For messages. */
    const char *headings;              /* Words that head such a column, split by spaces. */
    bool (*matches)(struct span cell); /* Whether a cell is one, or is meant to be. */
    size_t record_max;                 /* In place of RECORD_MAX. Twice as much is sampled. */
};

/* Whether `cell` is of that type; for identifiers, one or several. */
bool cell_is_wanted(const struct cell_type *type, struct span cell);

/* How many cells of a column are of each sort. */
struct column_counts {
    bool is_bare; /* It is a list without a header. */
    size_t filled;
    size_t identifiers; /* Or cells of the wanted type. */
    size_t addresses;   /* Of those, email and IP addresses. */
    size_t attempts;    /* Other cells with something shaped like an identifier in them. */
    size_t placeholders;
    size_t labels; /* Other single words. */

    /* Signs that the cells do not mean what they would be read as. */
    size_t reversed;      /* Names such as `com.example`. */
    size_t reversed_runs; /* Names that start as the one before does, and end otherwise. */
    uint64_t first_label, last_label; /* Hashes, of the name before. */
    size_t hex_words;                 /* IPv6 addresses without their colons. */
    size_t reverse_names;             /* Below in-addr.arpa or ip6.arpa. */
    size_t networks;                  /* Addresses that end in a zero byte. */
    size_t hosts_lines;               /* `0.0.0.0 a.example` */
    size_t netmasks;                  /* `192.0.2.0 255.255.255.0` */
};

void cell_count(struct column_counts *counts, const struct cell_type *type, struct span cell);

/* Whether `cell` is valid, but only as a name of one label. */
bool cell_is_single_label(struct span cell);

/* Whether `cell` is a word that is most likely meant as a top-level domain: `de`, but not `CN`. */
bool cell_is_usual_tld(struct span cell);

/* Whether `cell` is a single label that many hosts have, such as `www` or `mail`. */
bool cell_is_usual_host(struct span cell);

/* Whether `cell` is a single label that is written like a host name: `web` or `Web1`, not `Web`. */
bool cell_is_like_host(struct span cell);

/* Whether `cell` is a number, a date or a time. */
bool cell_is_numeric(struct span cell);

enum heading {
    HEADING_OTHER,
    HEADING_USUAL,    /* One of its words often heads a column of any kind: `status`. */
    HEADING_MENTIONS, /* One of its words names identifiers: `backup_email`. */
    HEADING_NAMES,    /* As a whole it does: `E-Mail Address`. */
};

enum heading cell_heading(const struct cell_type *type, struct span cell);

/* Whether `cell` is a heading that is also a top-level domain, such as `email`. */
bool cell_is_heading_or_tld(struct span cell);
