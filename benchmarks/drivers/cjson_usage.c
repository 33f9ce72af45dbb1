/* Usage drivers for cJSON. Each writes some JSON, parses it, edits it now and then, and prints it. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cJSON.h"

enum { ROOM = 4096, DEEPEST = 6 };
#define PICK(choices) choices[below(sizeof choices / sizeof *choices)]

static uint64_t state;
static char text[ROOM];
static size_t length;

static unsigned below(unsigned bound)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((state >> 32) * bound >> 32);
}

static void put(const char *piece)
{
    for (; *piece && length < ROOM - 1; piece++)
        text[length++] = *piece;
}

static void put_string(void)
{
    static const char *const common[] = {"a", "b", "id", "Id", "name", "x y"};
    static const char *const rare[] = {"\\n", "\\t", "\\\"", "\\\\", "\\/", "\\b", "\\f", "\\r", "\xc3\xa9"};
    char escape[16];
    put("\"");
    do {
        if (below(12))
            put(PICK(common));
        else if (below(3))
            put(PICK(rare));
        else {
            sprintf(escape, below(2) ? "\\u%04x" : "\\u%04X", below(1u << (4 + below(13))));
            put(escape);
            if (!below(8))
                sprintf(escape, "\\u%04x\\u%04x", 0xd800 + below(0x410), 0xdbf0 + below(0x420)), put(escape);
        }
    } while (!below(3));
    put("\"");
}

static void put_number(void)
{
    static const char *const rare[] = {".5", ".125", "e3", "E-2", ".1", "e+308", "147483647", "e999"};
    char digit[2] = {0};
    if (!below(6))
        put("-");
    do
        digit[0] = (char)('0' + below(10)), put(digit);
    while (!below(3));
    if (!below(16))
        put(PICK(rare));
}

static void put_value(int depth, int is_a_container)
{
    static const char *const words[] = {"true", "false", "null"};
    static const char *const spaces[] = {" ", "\n", "\t", "\r\n"};
    unsigned kind = is_a_container ? 7 + below(2) : below(depth < DEEPEST ? 10 : 7);
    if (!below(10))
        put(PICK(spaces));
    if (kind < 7) {
        kind < 2 ? put_number() : kind < 5 ? put_string() : put(PICK(words));
        return;
    }
    put(kind == 7 ? "{" : "[");
    for (int first = 1; below(5) < 3; first = 0) {
        put(first ? "" : ",");
        if (kind == 7)
            put_string(), put(":");
        put_value(depth + 1, 0);
    }
    put(kind == 7 ? "}" : "]");
}

static uint64_t edit(cJSON *tree)
{
    cJSON *copy = cJSON_Duplicate(tree, below(4) > 0), *item;
    int place = (int)below(4), is_array = cJSON_IsArray(tree), is_object = cJSON_IsObject(tree);
    uint64_t seen = (uint64_t)cJSON_Compare(tree, copy, (int)below(2)) + 2u * (unsigned)cJSON_GetArraySize(tree);
    unsigned action = below(4);
    int is_taken = 0;
    if (is_array && action == 0)
        is_taken = cJSON_InsertItemInArray(tree, place, copy);
    else if (is_array && action == 1)
        is_taken = cJSON_ReplaceItemInArray(tree, place, copy);
    else if (is_array)
        cJSON_DeleteItemFromArray(tree, place);
    else if (is_object && action == 0)
        is_taken = cJSON_AddItemToObject(tree, "new", copy);
    else if (is_object && action == 1)
        is_taken = cJSON_ReplaceItemInObject(tree, "id", copy);
    else if (is_object && action == 2)
        cJSON_DeleteItemFromObjectCaseSensitive(tree, "Id");
    else if (is_object && (item = cJSON_GetObjectItem(tree, "a")))
        seen += 64u * (unsigned)item->valueint + 32u * (unsigned)cJSON_IsString(item);
    if (!is_taken)
        cJSON_Delete(copy);
    return seen;
}

static uint64_t use(uint64_t number, int prefers_containers)
{
    const char *end = NULL;
    state = number, length = 0;
    if (!below(200))
        put("\xef\xbb\xbf");
    put_value(0, prefers_containers && below(10));
    if (!below(20))
        text[below((unsigned)length)] = (char)(1 + below(127));
    text[length] = 0;
    if (!below(25))
        cJSON_Minify(text);
    cJSON *tree = cJSON_ParseWithOpts(text, &end, (int)below(2));
    uint64_t hash = end ? (uint64_t)(end - text) : ROOM;
    if (!tree)
        return hash;
    if (!below(10))
        hash += ROOM * edit(tree);
    char *printed = below(4) ? cJSON_PrintUnformatted(tree) : cJSON_PrintBuffered(tree, (int)below(40), 1);
    for (const char *next = printed; next && *next; next++)
        hash = (hash ^ (unsigned char)*next) * 0x100000001b3u;
    free(printed);
    cJSON_Delete(tree);
    return hash;
}

/* Most of its inputs are a single string, number or word. */
uint64_t use_values(uint64_t number)
{
    return use(number, 0);
}

/* Most of its inputs are an array or an object, so each runs more of the code. */
uint64_t use_documents(uint64_t number)
{
    return use(number, 1);
}
