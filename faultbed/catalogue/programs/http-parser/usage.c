/* Writes an HTTP request, a response or a URL, and parses it, now and then in pieces. */
#include "http_parser.h"
#include "usage.h"

static void put_line_end(void)
{
    put(one_in(30) ? "\n" : "\r\n");
}

static void put_url(int is_whole)
{
    if (is_whole) {
        PUT_ANY("http://", "https://", "ws://");
        if (one_in(8))
            PUT_ANY("me@", "me:secret@", "%41@");
        if (below(6))
            PUT_ANY("a.test", "b-c.test", "10.0.0.1");
        else
            PUT_ANY("[::1]", "[fe80::a%25eth0]", "d_e", "");
        if (one_in(4))
            put_number(":%u", long_tailed(8192, 131072));
    }
    do
        PUT_ANY("/", "/a", "/index.html", "/%20b");
    while (one_in(2));
    if (one_in(4))
        PUT_ANY("?q=1", "?a&b=c", "??", "?");
    if (one_in(10))
        PUT_ANY("#top", "#?x", "##");
}

static void put_version(void)
{
    if (below(20))
        put(one_in(5) ? "HTTP/1.0" : "HTTP/1.1");
    else
        PUT_ANY("HTTP/2.0", "HTTP/0.9", "ICE/1.0", "HTTP/11.1");
}

static void put_first_line(int is_a_request)
{
    if (is_a_request) {
        if (below(5))
            PUT_ANY("GET ", "GET ", "POST ", "PUT ", "HEAD ", "DELETE ");
        else
            PUT_ANY("CONNECT ", "OPTIONS ", "PATCH ", "TRACE ", "COPY ", "LOCK ", "MKCOL ", "MOVE ",
                    "PROPFIND ", "PROPPATCH ", "SEARCH ", "UNLOCK ", "REPORT ", "MERGE ",
                    "M-SEARCH ", "NOTIFY ", "SUBSCRIBE ", "UNSUBSCRIBE ", "PURGE ", "LINK ",
                    "SOURCE ", "ACL ");
        if (one_in(30))
            PUT_ANY("*", "a.test:443");
        else
            put_url(one_in(8));
        if (below(50)) {
            put(" ");
            put_version();
        }
    } else {
        put_version();
        PUT_ANY(" 200 OK", " 200 OK", " 404 Not Found", " 204 No Content", " 304", " 101 Switching",
                " 100 ");
    }
    put_line_end();
}

static void put_header(void)
{
    if (below(4))
        PUT_ANY("Host: a.test", "Accept: */*", "Cookie: a=1; b=2", "Content-Type: text/plain",
                "X-Id:7");
    else if (one_in(2)) {
        put(one_in(6) ? "Proxy-Connection: " : "Connection: ");
        do
            PUT_ANY("close", "keep-alive", "Keep-Alive", "Upgrade", "TE");
        while (one_in(5) && put_between(one_in(2) ? "," : " , "));
    } else
        PUT_ANY("Upgrade: websocket", "Empty:", "Folded: a\r\n b", "Transfer-Encoding: gzip",
                "content-length: 0 ", "Content-Length: 18446744073709551616", "Tab:\t\xe9");
    put_line_end();
}

static void put_body(unsigned size)
{
    while (size--)
        put_byte('a' + size % 26);
}

static void put_message(int is_a_request)
{
    unsigned body = below(10), size = long_tailed(8, 256);
    if (one_in(40))
        put_line_end();
    put_first_line(is_a_request);
    while (below(3))
        put_header();
    if (body < 2) {
        put_number("Content-Length: %u", size);
        put_line_end();
    }
    if (body == 2) {
        put("Transfer-Encoding: ");
        put(one_in(5) ? "gzip, Chunked " : "chunked");
        put_line_end();
    }
    put_line_end();
    if (body < 2)
        put_body(size);
    if (body != 2)
        return;
    for (; size; size = one_in(3) ? long_tailed(8, 256) : 0) {
        put_number("%x", size);
        put(one_in(8) ? ";a=b\r\n" : "\r\n");
        put_body(size);
        put("\r\n");
    }
    put(one_in(6) ? "0\r\nTrailer: 1\r\n\r\n" : "0\r\n\r\n");
}

static int on_event(http_parser *parser)
{
    see(parser->flags);
    see(parser->content_length);
    see((uint64_t)http_should_keep_alive(parser));
    return 0;
}

static int on_headers(http_parser *parser)
{
    see(parser->type == HTTP_REQUEST ? parser->method : parser->status_code);
    see(parser->http_major);
    see(parser->http_minor);
    see(parser->upgrade);
    on_event(parser);
    return one_in(30) ? from_to(1, 3) : 0;
}

static int on_data(http_parser *parser, const char *start, size_t count)
{
    see((uint64_t)(start - text));
    see(count);
    see((uint64_t)http_body_is_final(parser));
    return 0;
}

static void parse_messages(int is_a_request)
{
    static const http_parser_settings settings = {on_event, on_data,    on_data, on_data,
                                                  on_data,  on_headers, on_data, on_event,
                                                  on_event, on_event};
    http_parser parser = {0};
    http_parser_init(&parser, one_in(10) ? HTTP_BOTH : is_a_request ? HTTP_REQUEST : HTTP_RESPONSE);
    size_t step = one_in(5) ? 1 + below(30) : length;
    for (size_t start = 0; start < length; start += step) {
        size_t count = step < length - start ? step : length - start;
        size_t taken = http_parser_execute(&parser, &settings, text + start, count);
        see(taken);
        if (taken != count)
            break;
    }
    see(http_parser_execute(&parser, &settings, NULL, 0));
    see(parser.http_errno);
}

static void parse_url(void)
{
    struct http_parser_url url;
    http_parser_url_init(&url);
    int error = http_parser_parse_url(text, length, one_in(20), &url);
    see((uint64_t)error);
    if (!error)
        see_bytes(&url, sizeof url);
}

uint64_t use(uint64_t number)
{
    begin(number);
    int is_a_url = one_in(8), is_a_request = below(3) > 0;
    if (is_a_url)
        put_url(below(4) > 0);
    else
        do
            put_message(is_a_request);
        while (one_in(10));
    if (one_in(20))
        damage();
    if (is_a_url)
        parse_url();
    else
        parse_messages(is_a_request);
    return hash;
}
