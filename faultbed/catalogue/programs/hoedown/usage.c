/* Writes a short Markdown document, and renders it as HTML. */
#include "html.h"
#include "usage.h"

enum { UNIT = 256, NESTING = 16, DEEPEST = 3 };

static void put_word(void)
{
    if (below(10))
        PUT_ANY("a", "the", "cat", "Word", "two", "x1", "of");
    else
        PUT_ANY("&", "&amp;", "&#38;", "<", "\"so\"", "it's", "--", "---", "...", "(c)", "1/2",
                "3/4", "\\*", "a_b_c", "\xc3\xa9", "'tis", "\t", "(tm)", "\\");
}

static void put_target(void)
{
    PUT_ANY("/a", "http://b.test/c?d=1&e", "#top", "<f g>", "mailto:h@i.test", "j(k)");
    if (one_in(4))
        PUT_ANY(" \"Title\"", " 'it'");
}

static void put_spans(int depth)
{
    static const char *const marks[] = {"*", "*",  "**", "_",  "__", "***",
                                        "`", "``", "~~", "==", "$$"};
    do {
        unsigned kind = depth < DEEPEST ? below(30) : 29;
        if (kind < 3) {
            const char *mark = PICK(marks);
            put(mark);
            put_spans(depth + 1);
            put(mark);
        } else if (kind == 3) {
            put(one_in(4) ? "![" : "[");
            put_spans(depth + 1);
            put("](");
            put_target();
            put(")");
        } else if (kind == 4) {
            PUT_ANY("[one]", "[text][One]", "[two][]", "[^n]", "<b>", "<http://l.test>",
                    "<m@n.test>", "www.o.test/p.", "(http://q.test/r)", "s@t.test", "2^10",
                    "x^(y z)", "<!-- u -->");
        } else
            put_word();
    } while (below(5) < 3 && put_between(one_in(40) ? "  \n" : " "));
}

static void put_line(const char *start)
{
    put(start);
    put_spans(0);
    put("\n");
}

static void put_list(void)
{
    static const char *const bullets[] = {"* ", "- ", "+ ", "1. ", "23. "};
    const char *bullet = PICK(bullets);
    do {
        if (one_in(6))
            PUT_ANY("  ", "    ", "\n", "\t");
        put_line(one_in(15) ? PICK(bullets) : bullet);
        if (one_in(10))
            put_line(one_in(2) ? "\n    " : "");
    } while (one_in(2));
}

static void put_table(void)
{
    unsigned columns = 1 + below(3), rows = 2 + below(3), has_edges = below(2);
    for (unsigned row = 0; row < rows; row++) {
        for (unsigned column = row > 1 && one_in(8); column < columns; column++) {
            put(column || has_edges ? "|" : "");
            if (row == 1)
                PUT_ANY("---", ":--", "--:", " :-: ");
            else
                put_word();
        }
        put(has_edges ? "|\n" : "\n");
    }
}

static void put_block(void)
{
    switch (below(24)) {
    case 0:
    case 1:
        PUT_ANY("# ", "## ", "### ", "###### ", "#");
        put_spans(0);
        PUT_ANY("\n", "\n", " ##\n");
        break;
    case 2:
        put_line("");
        PUT_ANY("===\n", "---\n", "-  \n");
        break;
    case 3:
    case 4:
    case 5:
        put_list();
        break;
    case 6:
        do
            put_line(one_in(5) ? "> > " : "> ");
        while (one_in(3));
        break;
    case 7:
        do
            put_line("    ");
        while (one_in(3));
        break;
    case 8:
        PUT_ANY("```\n", "```c\n", "~~~ py\n");
        put_line("");
        PUT_ANY("```\n", "```\n", "~~~\n");
        break;
    case 9:
        put_table();
        break;
    case 10:
        PUT_ANY("***\n", "- - -\n", "<div>\nv\n</div>\n", "<hr>\n", "<!-- w -->\n", "<p>x</p> y\n");
        break;
    case 11:
        PUT_ANY("[one]: ", "[TWO]:\n  ", "[^n]: ");
        put_target();
        put("\n");
        break;
    default:
        do
            put_line("");
        while (one_in(4));
    }
    if (below(6))
        put(one_in(30) ? "\r\n" : "\n");
}

uint64_t use(uint64_t number)
{
    begin(number);
    do
        put_block();
    while (below(5) < 2);
    if (one_in(20))
        damage();
    unsigned flags = one_in(5) ? below(16) : 0;
    unsigned extensions = one_in(5) ? below(1u << 15) : HOEDOWN_EXT_BLOCK | HOEDOWN_EXT_SPAN;
    int is_contents = one_in(30), levels = is_contents || one_in(10) ? 3 : 0;
    hoedown_renderer *renderer = is_contents ? hoedown_html_toc_renderer_new(levels)
                                             : hoedown_html_renderer_new(flags, levels);
    hoedown_document *document = hoedown_document_new(renderer, extensions, NESTING);
    hoedown_buffer *page = hoedown_buffer_new(UNIT), *typeset = hoedown_buffer_new(UNIT);
    /* Its other way to render, for text with no blocks, reads unset memory at a footnote. */
    hoedown_document_render(document, page, (const uint8_t *)text, length);
    if (one_in(6))
        hoedown_html_smartypants(typeset, page->data, page->size);
    see_bytes(page->data, page->size);
    see_bytes(typeset->data, typeset->size);
    hoedown_buffer_free(page);
    hoedown_buffer_free(typeset);
    hoedown_document_free(document);
    hoedown_html_renderer_free(renderer);
    return hash;
}
