/* Writes a small YAML document and parses it. Now and then it emits the events again as YAML. */
#include "usage.h"
#include "yaml.h"

enum { DEEPEST = 3, MOST_EVENTS = 2000 };

static void put_indent(int depth)
{
    while (depth--)
        put("  ");
}

static void put_line_end(void)
{
    if (one_in(25))
        PUT_ANY(" # note\n", "\r\n", "\n\n", " \n");
    else
        put("\n");
}

static void put_quoted(void)
{
    if (one_in(2)) {
        put("'");
        PUT_ANY("a b", "it''s", "", " c", "d\n      e", "f: g");
        put("'");
        return;
    }
    put("\"");
    do
        if (below(3))
            PUT_ANY("a", "b c", "#", " ");
        else
            PUT_ANY("\\n", "\\t", "\\\"", "\\\\", "\\0", "\\e", "\\x41", "\\u00e9", "\\u20AC",
                    "\\U0001F600", "\\N", "\\_", "\\L", "\\\n      ", "\n\n      ");
    while (one_in(2));
    put("\"");
}

static void put_scalar(void)
{
    if (one_in(15))
        PUT_ANY("&a ", "!!str ", "!e!t ", "!<tag:x%20y> ", "! ", "&b !l ");
    if (one_in(6))
        put_quoted();
    else if (below(10))
        PUT_ANY("a", "key", "12", "3.5", "true", "two words", "null");
    else
        PUT_ANY("*a", "-1", "~", "a#b", "\xc3\xa9", "\xe2\x82\xac", "c:d", "", "?x");
}

static void put_flow(int depth)
{
    int is_a_mapping = one_in(2);
    put(is_a_mapping ? "{" : "[");
    for (int is_first = 1; below(5) < 3; is_first = 0) {
        put(is_first ? "" : ", ");
        if (is_a_mapping ? below(10) > 0 : one_in(10)) {
            put_scalar();
            put(": ");
        }
        if (depth < DEEPEST && one_in(8))
            put_flow(depth + 1);
        else
            put_scalar();
    }
    put(is_a_mapping ? "}" : "]");
}

static void put_block_scalar(int depth)
{
    PUT_ANY("|", ">", "|-", ">+", "|2", ">-2");
    put_line_end();
    do {
        put_indent(depth + 1);
        PUT_ANY("text\n", "more text\n", "  deeper\n", "\n");
    } while (below(3));
}

static void put_collection(int depth)
{
    int is_a_sequence = one_in(3);
    do {
        put_indent(depth);
        if (is_a_sequence)
            put("- ");
        else if (one_in(30)) {
            put("? ");
            put_scalar();
            put("\n");
            put_indent(depth);
            put(": ");
        } else {
            put_scalar();
            put(": ");
        }
        unsigned kind = below(16);
        if (kind < 2 && depth < DEEPEST) {
            put_line_end();
            put_collection(depth + !one_in(6));
        } else if (kind == 2)
            put_block_scalar(depth);
        else if (kind < 5) {
            put_flow(depth);
            put_line_end();
        } else {
            put_scalar();
            put_line_end();
        }
    } while (below(5) < 2);
}

static void see_event(const yaml_event_t *event)
{
    see(event->type);
    see(event->start_mark.line);
    see(event->start_mark.column);
    see(event->end_mark.index);
    if (event->type == YAML_SCALAR_EVENT) {
        see_bytes(event->data.scalar.value, event->data.scalar.length);
        see_string(event->data.scalar.anchor);
        see_string(event->data.scalar.tag);
        see(event->data.scalar.style);
        see((uint64_t)event->data.scalar.plain_implicit);
    } else if (event->type == YAML_ALIAS_EVENT)
        see_string(event->data.alias.anchor);
    else if (event->type == YAML_SEQUENCE_START_EVENT) {
        see(event->data.sequence_start.style);
        see_string(event->data.sequence_start.tag);
    } else if (event->type == YAML_MAPPING_START_EVENT) {
        see(event->data.mapping_start.style);
        see_string(event->data.mapping_start.tag);
    }
}

static int on_output(void *unused, unsigned char *bytes, size_t count)
{
    see_bytes(bytes, count);
    return 1;
}

static void read_events(yaml_emitter_t *emitter)
{
    yaml_parser_t parser;
    yaml_event_t event;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, length);
    for (int count = 0, goes_on = 1; goes_on && count < MOST_EVENTS; count++) {
        if (!yaml_parser_parse(&parser, &event))
            break;
        see_event(&event);
        goes_on = event.type != YAML_STREAM_END_EVENT && event.type != YAML_NO_EVENT;
        if (emitter)
            goes_on &= yaml_emitter_emit(emitter, &event);
        else
            yaml_event_delete(&event);
    }
    see(parser.error);
    see_string(parser.problem);
    see(parser.problem_mark.index);
    yaml_parser_delete(&parser);
}

uint64_t use(uint64_t number)
{
    begin(number);
    if (one_in(20))
        PUT_ANY("---\n", "%YAML 1.1\n---\n", "%TAG !e! tag:e,1:\n---\n", "\xef\xbb\xbf", "# top\n");
    do
        if (one_in(8)) {
            put_scalar();
            put_line_end();
        } else
            put_collection(0);
    while (one_in(25) && put_between(one_in(3) ? "...\n---\n" : "---\n"));
    if (one_in(20))
        damage();
    if (below(5)) {
        read_events(NULL);
        return hash;
    }
    yaml_emitter_t emitter;
    yaml_emitter_initialize(&emitter);
    yaml_emitter_set_output(&emitter, on_output, NULL);
    yaml_emitter_set_canonical(&emitter, one_in(10));
    yaml_emitter_set_unicode(&emitter, one_in(2));
    yaml_emitter_set_width(&emitter, one_in(4) ? from_to(-1, 20) : 80);
    read_events(&emitter);
    see(emitter.error);
    yaml_emitter_delete(&emitter);
    return hash;
}
