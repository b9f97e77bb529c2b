#include "parsers/list/cell.h"

#include <unistr.h>
#include <xxhash.h>

#include "parsers/identifier/block.h"
#include "parsers/identifier/host.h"
#include "parsers/identifier/parse.h"

enum { HEADING_MAX = 40, PIECE_WORDS_MAX = 8 };

/* Headings are runs of these words, each with or without a plural s. */
static const char nouns[] =
    "addr address addresse adresse cidr correo courriel domain domaine domäne domänen dominio "
    "email fqdn host identifier ip ipv4 ipv6 mail mailbox name origin prefix saddr san site "
    "subdomain tld uri url webseite website";
static const char qualifiers[] = "apex client common company contact customer dns full id list "
                                 "primary root server target user value web work";

static const char usual_headings[] =
    "account apex brand category city class cn code comment company country customer date "
    "department description environment firma group id industry issuer kunde label location "
    "mx note notes ns organisation organization ort owner pld provider qname rank region registrar "
    "sector serial sld source state status subject tag tags target title type value zone";

/* Every unmistakable identifier has one of these, and most other cells have none. */
static bool has_sign(struct span cell)
{
    for (size_t i = 0; i < cell.size; i++)
        if (cell.data[i] == '.' || cell.data[i] == ':' || cell.data[i] == '@')
            return true;
    return false;
}

static struct span first_line(struct span cell)
{
    struct span rest = text_trim(cell), line = SPAN("");
    span_split(&rest, '\n', &line);
    return line;
}

bool cell_is_block(struct span cell)
{
    struct address_block block;
    const char *problem;
    return block_parse(&block, cell, &problem);
}

bool cell_is_utf8(struct span cell)
{
    return text_is_ascii(cell) || !u8_check((const uint8_t *)cell.data, cell.size);
}

/* An identifier in an undeclared encoding must still count as one, or it could pass for a header.
 */
static enum identifier_kind kind_as_ascii(struct span line)
{
    char ascii[2 * NAME_TEXT_MAX];
    if (line.size > sizeof ascii)
        return KIND_INVALID;
    for (size_t i = 0; i < line.size; i++)
        ascii[i] = (char)(line.data[i] & 0x80 ? 'x' : line.data[i]);
    return cell_kind((struct span){ascii, line.size});
}

enum identifier_kind cell_kind(struct span cell)
{
    if (!has_sign(cell))
        return KIND_INVALID;
    struct identifier identifier;
    struct span line = first_line(cell);
    identifier_parse(&identifier, line);
    if (identifier.flaw == FLAW_UNSUPPORTED || (identifier.flaw && cell_is_block(line)))
        return KIND_DOMAIN;
    if (identifier.flaw && !cell_is_utf8(line))
        return kind_as_ascii(line);
    if (identifier.kind != KIND_DOMAIN)
        return identifier.kind;

    /* A top-level domain starts with two letters, unlike the end of `J.R.` or `v1.2b`. */
    struct span rest = identifier_name(&identifier), last = text_take_last_label(&rest);
    bool plausible = rest.data && last.size >= 2 && text_is_letter(last.data[0]) &&
                     text_is_letter(last.data[1]) &&
                     !host_is_file_name(identifier_name(&identifier));
    return plausible ? KIND_DOMAIN : KIND_INVALID;
}

static const char gaps[] = ",;| \t";

/* A word ends at a gap that no quotes or brackets enclose. */
static size_t piece_word_size(struct span text)
{
    size_t size = 0;
    for (char closing = '\0'; size < text.size; size++) {
        char c = text.data[size];
        if (closing)
            closing = (char)(c == closing ? '\0' : closing);
        else if (text_is_one_of(c, "\"(<"))
            closing = (char)(c == '(' ? ')' : c == '<' ? '>' : c);
        else if (text_is_one_of(c, gaps))
            break;
    }
    return size;
}

/* The end of the word that follows `offset`. */
static size_t next_word_end(struct span text, size_t offset)
{
    offset += text_while(span_skip(text, offset), gaps);
    return offset + piece_word_size(span_skip(text, offset));
}

/* The size of the fewest words that make an identifier, as `Doe, Jo <jo@a.example>` does; or 0. */
static size_t identifier_size(struct span text)
{
    size_t size = 0;
    for (size_t words = 0; words < PIECE_WORDS_MAX && size < text.size; words++) {
        size = next_word_end(text, size);
        if (!cell_is_identifier(span_head(text, size)))
            continue;
        size_t longer = next_word_end(text, size); /* As in `jo@a.example (Jo)`. */
        bool goes_on = span_ends_with(span_head(text, longer), SPAN(")")) ||
                       span_ends_with(span_head(text, longer), SPAN(">"));
        return goes_on && cell_is_identifier(span_head(text, longer)) ? longer : size;
    }
    return 0;
}

bool cell_take_piece(struct span *rest, struct span *piece, bool *is_identifier)
{
    *rest = text_skip(*rest, gaps);
    size_t size = identifier_size(*rest);
    *is_identifier = size > 0;
    *piece = span_head(*rest, size > 0 ? size : text_until(*rest, ",;|"));
    *rest = span_skip(*rest, piece->size);
    return piece->size > 0;
}

bool cell_has_several(struct span cell)
{
    struct span line = first_line(cell), piece;
    size_t identifiers = 0, others = 0;
    if (!has_sign(line) || !text_has_any(line, gaps))
        return false;
    for (bool is_identifier; cell_take_piece(&line, &piece, &is_identifier);)
        ++*(is_identifier ? &identifiers : &others);
    return identifiers > others;
}

bool cell_take_element(struct span *rest, struct span *element)
{
    if (rest->size < 2)
        return false;
    struct span inner = span_head(span_skip(*rest, 1), rest->size - 2);
    size_t size = text_while(inner, " \t\n");
    if (size < inner.size && text_is_one_of(inner.data[size], "\"'"))
        for (char quote = inner.data[size++]; size < inner.size && inner.data[size] != quote;
             size++)
            size += inner.data[size] == '\\' && size + 1 < inner.size;
    size += text_until(span_skip(inner, size), ",");
    *element = text_trim(span_head(inner, size));
    *rest = span_skip(*rest, size + 1);
    return true;
}

struct span cell_unquote(struct span element)
{
    bool is_quoted = element.size > 1 && text_is_one_of(element.data[0], "\"'") &&
                     element.data[element.size - 1] == element.data[0];
    return is_quoted ? span_head(span_skip(element, 1), element.size - 2) : element;
}

bool cell_is_array(struct span cell)
{
    if (cell.size < 2 || (cell.data[0] != '{' && cell.data[0] != '[') ||
        cell.data[cell.size - 1] != (cell.data[0] == '{' ? '}' : ']'))
        return false;
    bool has_identifier = false;
    for (struct span element; cell_take_element(&cell, &element);) {
        element = cell_unquote(element);
        if (cell_is_identifier(element))
            has_identifier = true;
        else if (text_has_any(element, "{}[]") || span_find(element, SPAN("\":")))
            return false; /* It is nested, or a JSON object. */
    }
    return has_identifier;
}

bool cell_is_wanted(const struct cell_type *type, struct span cell)
{
    if (type)
        return type->matches(text_trim(cell));
    return has_sign(cell) &&
           (cell_is_identifier(cell) || cell_is_array(text_trim(cell)) || cell_has_several(cell) ||
            span_starts_with(text_trim(cell), SPAN("DNS:"))); /* As OpenSSL prints names. */
}

bool cell_mentions_mailbox(struct span text)
{
    return text_has_dotted_name(span_skip(text, text_until(text, "@")));
}

bool cell_is_placeholder(struct span cell)
{
    return text_is_among(
        text_trim(cell),
        "empty false missing n.a n.a. n-a na nan nat nil none null tba tbd true undefined unknown");
}

bool cell_is_single_label(struct span cell)
{
    struct identifier identifier;
    identifier_parse(&identifier, cell);
    return identifier.kind == KIND_DOMAIN && !span_has(identifier_name(&identifier), '.');
}

bool cell_is_usual_tld(struct span cell)
{
    return (cell.size == 2 && cell_heading(NULL, cell) == HEADING_OTHER) ||
           text_is_among(cell, "arpa com edu example gov localhost net org");
}

bool cell_is_usual_host(struct span cell)
{
    return text_is_among(cell, "intranet localhost mail mailhost mailserver webmail www");
}

bool cell_is_like_host(struct span cell)
{
    bool is_capitalised = cell.size > 1 && cell.data[0] != ascii_lower(cell.data[0]) &&
                          text_has_any(cell, "abcdefghijklmnopqrstuvwxyz") &&
                          !text_has_any(cell, "0123456789");
    return cell_is_usual_host(cell) || (!is_capitalised && cell_is_single_label(cell));
}

/* A name that ends in a well-known top-level domain is not reversed. Another is if it starts
 * with a large one, or if its first label is that of the name before, as in a sorted list. */
static void count_order(struct column_counts *counts, struct span name)
{
    static const char large[] = "com org net edu gov au br cn de fr io it jp nl pl ru uk";
    static const char known[] =
        "app arpa biz cloud club dev info live online shop site store tech top xyz";
    struct span first = text_before(name, "."), last = text_take_last_label(&name);
    if (!name.data || last.size == 2 || text_is_among(last, large) || text_is_among(last, known) ||
        cell_is_usual_host(first))
        return;
    uint64_t first_hash = XXH3_64bits(first.data, first.size);
    uint64_t last_hash = XXH3_64bits(last.data, last.size);
    counts->reversed += text_is_among(first, large) || span_is(last, "www");
    counts->reversed_runs += first_hash == counts->first_label && last_hash != counts->last_label;
    counts->first_label = first_hash;
    counts->last_label = last_hash;
}

static void count_signs(struct column_counts *counts, enum identifier_kind kind, struct span cell)
{
    struct identifier identifier;
    struct span rest = cell;
    identifier_parse(&identifier, cell);
    if (identifier.kind == KIND_DOMAIN)
        count_order(counts, identifier_name(&identifier));
    counts->hex_words += cell.size == 32 && text_is_made_of(cell, HEX_DIGITS);
    counts->reverse_names +=
        identifier.kind == KIND_DOMAIN && block_is_in_reverse_tree(identifier_name(&identifier));
    counts->networks +=
        kind == KIND_IP && (span_ends_with(cell, SPAN(".0")) || span_ends_with(cell, SPAN("::")));
    struct span first = text_take_word(&rest), second = text_take_word(&rest);
    counts->hosts_lines +=
        text_is_among(first, "0.0.0.0 127.0.0.1") && cell_kind(second) == KIND_DOMAIN;
    counts->netmasks += span_starts_with(second, SPAN("255.")) && cell_kind(second) == KIND_IP;
}

void cell_count(struct column_counts *counts, const struct cell_type *type, struct span cell)
{
    counts->filled += text_trim(cell).size > 0;
    enum identifier_kind kind = type ? KIND_INVALID : cell_kind(cell);
    if (!type)
        count_signs(counts, kind, text_trim(cell));
    counts->addresses += kind == KIND_EMAIL || kind == KIND_IP;
    if (kind != KIND_INVALID || cell_is_wanted(type, cell))
        counts->identifiers++;
    else if (type)
        return;
    else if (cell_is_placeholder(cell))
        counts->placeholders++;
    else if (text_may_hold_identifier(cell))
        counts->attempts += !host_is_file_name(cell);
    else
        counts->labels += cell_is_single_label(cell);
}

bool cell_is_numeric(struct span cell)
{
    cell = text_trim(cell);
    return text_is_made_of(cell, "0123456789+-.,:/ %TZ") && text_has_any(cell, "0123456789");
}

/* Whether `letters` are a run of known words, and those before them or these have a noun. */
static bool are_known_words(struct span letters, bool has_noun)
{
    for (int is_noun = 0; is_noun <= 1 && letters.size > 0; is_noun++) {
        for (struct span words = span_of(is_noun ? nouns : qualifiers), word;
             span_split(&words, ' ', &word);) {
            struct span rest = letters;
            if (text_take_prefix(&rest, word) && (are_known_words(rest, has_noun || is_noun) ||
                                                  (text_take_prefix(&rest, SPAN("s")) &&
                                                   are_known_words(rest, has_noun || is_noun))))
                return true;
        }
    }
    return letters.size == 0 && has_noun;
}

/* Whether the letters and digits of `text` spell known words, with a noun among them. */
static bool spells_heading(struct span text)
{
    char room[HEADING_MAX];
    struct span letters = {room, 0};
    if (text.size > HEADING_MAX || span_has(text, '@'))
        return false;
    for (size_t i = 0; i < text.size; i++)
        if (ascii_is_alnum(text.data[i]) || text.data[i] & 0x80)
            room[letters.size++] = text.data[i];
    return are_known_words(letters, false);
}

/* A word ends at a sign, a digit or the capital in `camelCase`. */
static size_t word_size(struct span text)
{
    size_t size = 1;
    while (size < text.size && text_is_letter(text.data[size - 1]) &&
           text_is_letter(text.data[size]) &&
           !(text.data[size - 1] >= 'a' && text.data[size] < 'a'))
        size++;
    return size;
}

enum heading cell_heading(const struct cell_type *type, struct span cell)
{
    cell = text_trim(cell);
    if (type && cell.size > HEADING_MAX)
        return HEADING_OTHER;
    if (!type && spells_heading(cell))
        return HEADING_NAMES;
    bool is_usual = false;
    for (size_t size; cell.size > 0; cell = span_skip(cell, size)) {
        size = word_size(cell);
        if (type && text_is_among(span_head(cell, size), type->headings))
            return HEADING_NAMES;
        if (!type && size > 1 && spells_heading(span_head(cell, size)))
            return HEADING_MENTIONS;
        is_usual = is_usual || text_is_among(span_head(cell, size), usual_headings);
    }
    return is_usual ? HEADING_USUAL : HEADING_OTHER;
}

bool cell_is_heading_or_tld(struct span cell)
{
    return text_is_among(cell, "domains email host name site website");
}
