#include "parsers/cert/encoding.h"

#include <openssl/crypto.h>

#include "parsers/base/text.h"

bool hex_decode(struct span text, struct buffer *out)
{
    for (size_t i = 0; i < text.size; i++) {
        int high = OPENSSL_hexchar2int((uint8_t)text.data[i]);
        if (high < 0 && text_is_one_of(text.data[i], ": \t\r\n"))
            continue;
        int low = ++i < text.size ? OPENSSL_hexchar2int((uint8_t)text.data[i]) : -1;
        if (high < 0 || low < 0)
            return false;
        buffer_put_char(out, (char)(high << 4 | low));
    }
    return true;
}
