/* Parses one XML member of a zip file incrementally, with Expat. Namespace prefixes are dropped. */
#pragma once

#include <expat.h>

#include "parsers/stream/zip_directory.h"

/* A spreadsheet's cell has at most 32,767 characters, and its tags are shorter. */
enum { XML_TEXT_MAX = 1 << 20 };

typedef void xml_opener(void *context, const char *element, const char **attributes);
typedef void xml_closer(void *context, const char *element);

/* An XML member, with its handlers and the state of its parser. */
struct xml_part {
    struct stream *zip;
    struct zip_directory *directory;
    void *context;
    xml_opener *open;
    xml_closer *close; /* May be NULL. */
    struct fault *fault;

    bool wants_text; /* While a handler has this set, characters are added to `text`. */
    struct buffer text;

    XML_Parser parser;
    const char *path;
    size_t depth;
    size_t unparsed; /* Bytes since the last tag. */
    struct span pending;
    bool paused;
    bool in_phonetics; /* In a guide to a text's pronunciation, which is not part of the text. */
};

/* `path` must outlive the part. False with a fault. */
bool xml_part_start(struct xml_part *part, const char *path);

/* Parses some more: FLOW_BYTES, FLOW_END or FLOW_FAULT. */
enum source_flow xml_part_advance(struct xml_part *part);

/* For a handler: makes xml_part_advance() return now. */
void xml_part_pause(struct xml_part *part);

/* For a handler: ends the parsing with a fault. */
void xml_part_refuse(struct xml_part *part, const char *problem);

void xml_part_free(struct xml_part *part);

/* The attribute's value; "" if there is none. */
const char *xml_attribute(const char **attributes, const char *name);
