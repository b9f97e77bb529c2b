#include "parsers/stream/xml_part.h"

#include "parsers/base/memory.h"

enum { DEPTH_MAX = 64 };

static const char *local_name(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

void xml_part_refuse(struct xml_part *part, const char *problem)
{
    fault_damage(part->fault, "%s: the workbook cannot be read (%s: %s); save it as CSV",
                 part->zip->name, part->path, problem);
    if (part->parser)
        XML_StopParser(part->parser, XML_FALSE);
}

void xml_part_pause(struct xml_part *part)
{
    part->paused = part->paused || XML_StopParser(part->parser, XML_TRUE) == XML_STATUS_OK;
}

static void on_open(void *context, const char *name, const char **attributes)
{
    struct xml_part *part = context;
    part->unparsed = 0;
    part->in_phonetics |= strcmp(local_name(name), "rPh") == 0;
    if (++part->depth > DEPTH_MAX)
        xml_part_refuse(part, "elements are nested too deep");
    else
        part->open(part->context, local_name(name), attributes);
}

static void on_close(void *context, const char *name)
{
    struct xml_part *part = context;
    part->depth--;
    part->wants_text = false;
    part->in_phonetics &= strcmp(local_name(name), "rPh") != 0;
    if (part->close && part->fault->kind == FAULT_NONE)
        part->close(part->context, local_name(name));
}

static void on_text(void *context, const char *text, int size)
{
    struct xml_part *part = context;
    if (part->wants_text && !part->in_phonetics)
        buffer_put_bytes(&part->text, text, (size_t)size);
    if (part->text.size > XML_TEXT_MAX)
        xml_part_refuse(part, "a cell is longer than 1 MiB");
}

/* Refuses a document type. No workbook has one, and its entities could expand without bound. */
static void on_doctype(void *context)
{
    xml_part_refuse(context, "it has a document type");
}

bool xml_part_start(struct xml_part *part, const char *path)
{
    part->path = path;
    if (!zip_directory_find(part->directory, path)) {
        xml_part_refuse(part, "it is missing");
        return false;
    }
    part->parser = memory_check(XML_ParserCreate(NULL));
    XML_SetUserData(part->parser, part);
    XML_SetElementHandler(part->parser, on_open, on_close);
    XML_SetCharacterDataHandler(part->parser, on_text);
    XML_SetEndDoctypeDeclHandler(part->parser, on_doctype);
    return true;
}

static enum XML_Status parse_more(struct xml_part *part)
{
    const struct stream *file = part->zip;
    while (file->below)
        file = file->below;
    if (!stream_file_may_go_on(file, part->fault) ||
        (part->pending.size == 0 &&
         zip_directory_read(part->directory, &part->pending) == FLOW_FAULT))
        return XML_STATUS_ERROR;

    struct span piece = part->pending; /* Expat copies it, and a stored member is one block. */
    piece.size = piece.size < STREAM_BLOCK ? piece.size : STREAM_BLOCK;
    part->pending = span_skip(part->pending, piece.size);
    part->unparsed += piece.size;
    if (part->unparsed > 8 * (size_t)XML_TEXT_MAX)
        xml_part_refuse(part, "a tag or text is too long");
    return XML_Parse(part->parser, piece.data, (int)piece.size, piece.size == 0);
}

enum source_flow xml_part_advance(struct xml_part *part)
{
    bool was_paused = part->paused;
    part->paused = false;
    if ((was_paused ? XML_ResumeParser(part->parser) : parse_more(part)) == XML_STATUS_ERROR) {
        enum XML_Error error = XML_GetErrorCode(part->parser);
        if (error == XML_ERROR_NO_MEMORY)
            stream_fail(part->zip, "XML", NULL, true, part->fault);
        xml_part_refuse(part, part->fault->kind ? "" : XML_ErrorString(error));
    }
    if (part->fault->kind != FAULT_NONE)
        return FLOW_FAULT;
    XML_ParsingStatus status;
    XML_GetParsingStatus(part->parser, &status);
    return status.parsing == XML_FINISHED ? FLOW_END : FLOW_BYTES;
}

void xml_part_free(struct xml_part *part)
{
    XML_ParserFree(part->parser);
    part->parser = NULL;
    buffer_free(&part->text);
}
