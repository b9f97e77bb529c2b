#include "parsers/base/log.h"

#include "parsers/base/buffer.h"

void log_printf(struct logger *logger, enum log_level level, const char *format, ...)
{
    if (!logger->write)
        return;
    struct buffer message = {0};
    va_list args;
    va_start(args, format);
    buffer_vprintf(&message, format, args);
    va_end(args);
    buffer_put_char(&message, '\0');
    logger->write(logger, level, message.data);
    buffer_free(&message);
}
