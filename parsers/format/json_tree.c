#include "parsers/format/json_tree.h"

#include <unistr.h>

#include "parsers/base/text.h"

static const char escape_letters[] = "\"\\bfnrt/", escaped_bytes[] = "\"\\\b\f\n\r\t/";

static bool take_byte(struct span *rest, char c)
{
    bool found = rest->size > 0 && rest->data[0] == c;
    *rest = span_skip(*rest, found);
    return found;
}

/* Takes white space, and then `c` if that is next. */
static bool take_sign(struct span *rest, char c)
{
    while (rest->size > 0 && json_is_space(rest->data[0]))
        *rest = span_skip(*rest, 1);
    return take_byte(rest, c);
}

static bool take_digits(struct span *rest)
{
    size_t before = rest->size;
    while (rest->size > 0 && ascii_is_digit(rest->data[0]))
        *rest = span_skip(*rest, 1);
    return rest->size < before;
}

static bool take_word(struct span *rest, struct span word)
{
    bool found = span_starts_with(*rest, word);
    *rest = span_skip(*rest, found ? word.size : 0);
    return found;
}

static bool take_literal(struct span *rest)
{
    if (take_word(rest, SPAN("true")) || take_word(rest, SPAN("false")))
        return true;
    take_byte(rest, '-');
    if (take_word(rest, SPAN("Infinity")))
        return true;
    if (!(take_byte(rest, '0') || take_digits(rest)) ||
        (take_byte(rest, '.') && !take_digits(rest)))
        return false;
    if (!take_byte(rest, 'e') && !take_byte(rest, 'E'))
        return true;
    if (!take_byte(rest, '+'))
        take_byte(rest, '-');
    return take_digits(rest);
}

/* Takes an escape, and appends the character. One beyond U+FFFF is two escapes. */
static bool take_escape(struct span *rest, struct buffer *out)
{
    if (rest->size >= 2 && rest->data[0] == '\\' && text_is_one_of(rest->data[1], escape_letters)) {
        buffer_put_char(out, escaped_bytes[strchr(escape_letters, rest->data[1]) - escape_letters]);
        *rest = span_skip(*rest, 2);
        return true;
    }
    uint16_t units[2];
    for (size_t count = 0; count < 2 && take_word(rest, SPAN("\\u"));) {
        int unit = text_hex_value(*rest, 4);
        if (unit < 0)
            break;
        units[count++] = (uint16_t)unit;
        *rest = span_skip(*rest, 4);
        ucs4_t c;
        if (u16_mbtoucr(&c, units, count) > 0) {
            out->size += (size_t)u8_uctomb((uint8_t *)buffer_reserve(out, 4), c, 4);
            return true;
        }
    }
    return false;
}

/* After the opening quote. Only a string with escapes is copied. */
static bool take_string(struct span *rest, struct buffer *unescaped, struct span *string)
{
    for (size_t start = unescaped->size;;) {
        *string = span_head(*rest, json_plain_size(*rest));
        *rest = span_skip(*rest, string->size);
        bool closed = take_byte(rest, '"');
        if (closed && unescaped->size == start)
            return true;
        buffer_put(unescaped, *string);
        *string = span_skip(buffer_span(unescaped), start);
        if (closed || !take_escape(rest, unescaped))
            return closed;
    }
}

static bool take_value(struct json_tree *tree, struct span *rest, struct span key, size_t depth);

/* After the opening bracket. */
static bool take_children(struct json_tree *tree, struct span *rest, char closing, size_t depth)
{
    if (depth > JSON_DEPTH_MAX || take_sign(rest, closing))
        return depth <= JSON_DEPTH_MAX;
    do {
        struct span key = SPAN_NONE;
        if (closing == '}' && !(take_sign(rest, '"') && take_string(rest, &tree->unescaped, &key) &&
                                take_sign(rest, ':')))
            return false;
        if (!take_value(tree, rest, key, depth))
            return false;
    } while (take_sign(rest, ','));
    return take_byte(rest, closing);
}

static bool take_value(struct json_tree *tree, struct span *rest, struct span key, size_t depth)
{
    struct json_node node = {.kind = NODE_NULL, .key = key, .text = SPAN("")};
    size_t offset = tree->nodes.size;
    buffer_reserve(&tree->nodes, sizeof node);
    tree->nodes.size += sizeof node;

    bool valid = true;
    if (take_sign(rest, '"')) {
        node.kind = NODE_STRING;
        valid = take_string(rest, &tree->unescaped, &node.text);
    } else if (take_byte(rest, '{') || take_byte(rest, '[')) {
        node.kind = rest->data[-1] == '{' ? NODE_OBJECT : NODE_ARRAY;
        valid = take_children(tree, rest, node.kind == NODE_OBJECT ? '}' : ']', depth + 1);
    } else if (!take_word(rest, SPAN("null")) && !take_word(rest, SPAN("NaN"))) {
        node.kind = NODE_LITERAL;
        node.text = *rest;
        valid = take_literal(rest);
        node.text.size -= rest->size;
    }
    node.size = (uint32_t)((tree->nodes.size - offset) / sizeof node);
    memcpy(tree->nodes.data + offset, &node, sizeof node);
    return valid;
}

const struct json_node *json_tree_parse(struct json_tree *tree, struct span text)
{
    tree->nodes.size = tree->unescaped.size = 0;
    buffer_reserve(&tree->unescaped, text.size); /* So that no string moves. */
    bool valid = take_value(tree, &text, SPAN_NONE, 0) && text.size == 0;
    return valid ? (const struct json_node *)tree->nodes.data : NULL;
}

void json_tree_free(struct json_tree *tree)
{
    buffer_free(&tree->nodes);
    buffer_free(&tree->unescaped);
}

static const struct json_node *find_child(const struct json_node *node, struct span key)
{
    uint64_t position = 0;
    if (node->kind == NODE_ARRAY && !span_to_number(key, UINT32_MAX, &position))
        return NULL;
    for (JSON_CHILDREN(child, node))
        if (node->kind == NODE_ARRAY ? --position == 0 : span_equal(child->key, key))
            return child;
    return NULL;
}

const struct json_node *json_find(const struct json_node *node, struct span path)
{
    for (struct span key; node && path.data; node = find_child(node, key)) {
        const struct json_node *child = find_child(node, path); /* A key may have dots. */
        if (child)
            return child;
        span_split(&path, '.', &key);
    }
    return NULL;
}

static void put_string(struct buffer *out, struct span text)
{
    buffer_put_char(out, '"');
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        if (c != '/' && text_is_one_of(c, escaped_bytes))
            buffer_printf(out, "\\%c", escape_letters[strchr(escaped_bytes, c) - escaped_bytes]);
        else
            buffer_printf(out, (uint8_t)c < ' ' ? "\\u%04X" : "%c", c);
    }
    buffer_put_char(out, '"');
}

void json_put_text(struct buffer *out, const struct json_node *node)
{
    if (node->kind != NODE_ARRAY && node->kind != NODE_OBJECT) {
        buffer_put(out, node->kind == NODE_NULL ? SPAN("null") : node->text);
    } else {
        buffer_put_char(out, node->kind == NODE_OBJECT ? '{' : '[');
        for (JSON_CHILDREN(child, node)) {
            buffer_put_string(out, child == node + 1 ? "" : ",");
            if (child->key.data) {
                put_string(out, child->key);
                buffer_put_char(out, ':');
            }
            if (child->kind == NODE_STRING)
                put_string(out, child->text);
            else
                json_put_text(out, child);
        }
        buffer_put_char(out, node->kind == NODE_OBJECT ? '}' : ']');
    }
}
