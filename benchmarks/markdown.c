/* Turns Markdown into HTML with the Hoedown library, for injection.py. */
#include <stdio.h>

#include "document.h"
#include "html.h"

enum { UNIT = 64, MOST_NESTING = 16 };

int main(void)
{
    hoedown_buffer *text = hoedown_buffer_new(UNIT), *page = hoedown_buffer_new(UNIT);
    hoedown_renderer *renderer = hoedown_html_renderer_new(0, 0);
    hoedown_extensions extensions = HOEDOWN_EXT_BLOCK | HOEDOWN_EXT_SPAN;
    hoedown_document *document = hoedown_document_new(renderer, extensions, MOST_NESTING);
    hoedown_buffer_putf(text, stdin);
    hoedown_document_render(document, page, text->data, text->size);
    fwrite(page->data, 1, page->size, stdout);
    return 0;
}
