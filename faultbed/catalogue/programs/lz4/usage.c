/* Compresses some repetitive bytes as a block or as a frame, and decompresses them again. */
#include "lz4.h"
#include "lz4frame.h"
#include "lz4hc.h"
#include "usage.h"

enum { USUAL_LENGTH = 64, LONGEST = 4096, SPACE = 2 * ROOM };

static char packed[SPACE], unpacked[SPACE];

static void put_bytes(void)
{
    unsigned wanted = long_tailed(USUAL_LENGTH, LONGEST), letters = one_in(4) ? 256 : 8;
    while (length < wanted) {
        unsigned count = 1 + long_tailed(8, 512);
        unsigned back = length && one_in(2) ? 1 + below((unsigned)length) : 0;
        for (; count && length < wanted; count--)
            put_byte(back ? text[length - back] : (int)('a' + below(letters)));
    }
    /* A damaged block can copy from bytes that were never written. */
    memset(unpacked, 0, length + USUAL_LENGTH);
}

static void see_result(const char *bytes, int count)
{
    see((uint64_t)count);
    if (count > 0)
        see_bytes(bytes, (size_t)count);
}

static void spoil(size_t size)
{
    if (size && one_in(20)) {
        unsigned place = below((unsigned)size);
        packed[place] = (char)below(256);
    }
}

static void use_a_block(void)
{
    int size = (int)length, space = one_in(10) ? from_to(0, size + 8) : LZ4_compressBound(size),
        used;
    unsigned way = below(30);
    if (way == 0)
        used = LZ4_compress_HC(text, packed, size, space, from_to(0, 12));
    else if (way < 3)
        used = LZ4_compress_destSize(text, packed, &size, space);
    else
        used = LZ4_compress_fast(text, packed, size, space, one_in(5) ? from_to(-1, 20) : 1);
    see((uint64_t)size);
    see_result(packed, used);
    if (used <= 0)
        return;
    spoil((size_t)used);
    int room = one_in(10) ? from_to(0, size + 40) : size;
    if (one_in(10))
        see_result(unpacked,
                   LZ4_decompress_safe_partial(packed, unpacked, used, from_to(0, size), room));
    else
        see_result(unpacked, LZ4_decompress_safe(packed, unpacked, used, room));
}

/* The first part of the text is the dictionary of the second. */
static void use_a_dictionary(void)
{
    static char dictionary[ROOM];
    static LZ4_stream_t stream;
    int split = from_to(0, (int)length), size = (int)length - split;
    const char *known = one_in(2) ? text : memcpy(dictionary, text, (size_t)split);
    LZ4_initStream(&stream, sizeof stream);
    see((uint64_t)LZ4_loadDict(&stream, known, split));
    int used = LZ4_compress_fast_continue(&stream, text + split, packed, size, SPACE, 1);
    see_result(packed, used);
    if (used <= 0)
        return;
    spoil((size_t)used);
    see_result(unpacked, LZ4_decompress_safe_usingDict(packed, unpacked, used, size, known, split));
}

static void read_frame(size_t size)
{
    LZ4F_dctx *reader;
    size_t step = one_in(3) ? 1 + below(40) : size, read = 0, written = 0, wanted = 1;
    LZ4F_createDecompressionContext(&reader, LZ4F_VERSION);
    while (wanted && !LZ4F_isError(wanted) && read < size) {
        size_t taken = step < size - read ? step : size - read, given = SPACE - written;
        wanted = LZ4F_decompress(reader, unpacked + written, &given, packed + read, &taken, NULL);
        see(wanted);
        if (!LZ4F_isError(wanted)) {
            read += taken;
            written += given;
        }
        if (!taken && !given)
            break;
    }
    see_bytes(unpacked, written < length ? written : length);
    LZ4F_freeDecompressionContext(reader);
}

static void use_a_frame(void)
{
    LZ4F_preferences_t options = {0};
    options.frameInfo.blockMode = (LZ4F_blockMode_t)below(2);
    options.frameInfo.contentChecksumFlag = (LZ4F_contentChecksum_t)below(2);
    options.frameInfo.blockChecksumFlag = (LZ4F_blockChecksum_t)one_in(4);
    options.frameInfo.contentSize = one_in(3) ? length : 0;
    options.frameInfo.dictID = one_in(10) ? below(1000) : 0;
    options.compressionLevel = one_in(5) ? from_to(-3, 2) : 0;
    size_t size =
        LZ4F_compressFrame(packed, one_in(20) ? length + 20 : SPACE, text, length, &options);
    see(size);
    if (LZ4F_isError(size))
        return;
    see_bytes(packed, size);
    spoil(size);
    read_frame(size);
}

uint64_t use(uint64_t number)
{
    begin(number);
    put_bytes();
    unsigned share = below(100);
    if (share < 75)
        use_a_block();
    else if (share < 85)
        use_a_dictionary();
    else
        use_a_frame();
    return hash;
}
