/* Every query goes through c-ares, which gives it an id and matches the reply. Its versions differ
 * in nearly all else: when they retry, how long they wait, what they cache, and which replies make
 * them close a socket with all its queries. So that every version gives the same rows, c-ares is
 * shown as little as possible:
 *
 * - Its socket functions lead back here. It takes every socket for UDP, and never sees an error.
 * - A query is a header and a question. With no OPT record in sight, c-ares neither adds cookies
 *   nor turns EDNS off.
 * - A reply is a header and a question too, always with the code REFUSED. Its parser always
 *   accepts that, its cache does not keep it, and it learns no shorter timeout from it.
 * - In a name, each byte that is not plain is a slash, which every version takes.
 * - Its timeout is too long to run out. It has no call to cancel one query, so the caller ends a
 *   query by feeding that query back in as a reply.
 *
 * The callback only notes its query, so nothing re-enters c-ares. */
#include "scanner/dns/transport/query_table.h"

#define CARES_NO_DEPRECATED /* The calls that newer versions prefer are missing from 1.18. */
#include <ares.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/uio.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"
#include "parsers/dns/name.h"
#include "parsers/dns/types.h"
#include "scanner/dns/transport/cares_library.h"

/* Version 1.18 files timeouts by their second modulo 1024, and on every call walks those filed
 * under the current second. This one is 12 days and, modulo 1024, beyond the longest --timeout. */
enum { ARES_TIMEOUT_MS = (1024 * 1024 - 1) * 1000 };

/* From 1.28 on, ares_send() is a wrapper that parses each query into a record and writes each reply
 * out again. To rename one record instead takes a fifth off the time of a scan. */
#define HAS_RECORDS (ARES_VERSION >= 0x011C00)

struct query_table {
    ares_channel ares;
    ares_socket_t fd;
#if HAS_RECORDS
    ares_dns_record_t *record;
#else
    uint16_t ids[256]; /* Random, and used from the end. */
    size_t ids_left;
#endif

    /* Each is set for the length of one call of c-ares. */
    struct exchange *sending;
    struct span arriving;
    struct exchange *ended;
};

static ares_socket_t socket_open(int domain, int type, int protocol, void *context)
{
    (void)domain, (void)type, (void)protocol;
    return ((struct query_table *)context)->fd;
}

static int socket_close(ares_socket_t fd, void *context)
{
    (void)fd, (void)context;
    return 0;
}

static int socket_connect(ares_socket_t fd, const struct sockaddr *to, ares_socklen_t size,
                          void *context)
{
    (void)fd, (void)to, (void)size, (void)context;
    return 0;
}

static ares_ssize_t socket_send(ares_socket_t fd, const struct iovec *parts, int count,
                                void *context)
{
    (void)fd, (void)count; /* A datagram comes in one part. */
    struct query_table *table = context;
    if (table->sending) /* Newer versions choose the id themselves. */
        memcpy(&table->sending->id, parts->iov_base, sizeof table->sending->id);
    return (ares_ssize_t)parts->iov_len;
}

static ares_ssize_t socket_receive(ares_socket_t fd, void *room, size_t room_size, int flags,
                                   struct sockaddr *from, ares_socklen_t *from_size, void *context)
{
    static const char header_after_id[] = "\x80\x05\0\1\0\0\0\0\0"; /* A reply, REFUSED. */
    (void)fd, (void)flags;
    struct query_table *table = context;
    struct span reply = table->arriving;
    if (reply.size == 0 || reply.size > room_size) {
        errno = EAGAIN;
        return -1;
    }
    table->arriving = SPAN_NONE;
    memcpy(room, reply.data, reply.size);
    memcpy((char *)room + sizeof(uint16_t), header_after_id, sizeof header_after_id);

    struct sockaddr_in server = {
        .sin_family = AF_INET, .sin_port = htons(53), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    memcpy(from, &server, sizeof server);
    *from_size = sizeof server;
    return (ares_ssize_t)reply.size;
}

static void note_end(struct exchange *exchange, int status)
{
    if (status != ARES_EDESTRUCTION)
        exchange->table->ended = exchange;
}

#if HAS_RECORDS

static void on_end(void *exchange, ares_status_t status, size_t timeouts,
                   const ares_dns_record_t *reply)
{
    (void)timeouts, (void)reply;
    note_end(exchange, (int)status);
}

static bool send_question(struct query_table *table, struct exchange *exchange,
                          const struct question *question)
{
    if (!table->record &&
        (ares_dns_record_create(&table->record, 0, 0, ARES_OPCODE_QUERY, ARES_RCODE_NOERROR) ||
         ares_dns_record_query_add(table->record, "", ARES_REC_TYPE_SOA, ARES_CLASS_IN)))
        return false;
    return !ares_dns_record_query_set_name(table->record, 0, question->name.data) &&
           !ares_dns_record_query_set_type(table->record, 0, (ares_dns_rec_type_t)question->type) &&
           !ares_send_dnsrec(table->ares, table->record, on_end, exchange, NULL);
}

#else

// NOLINTNEXTLINE(readability-non-const-parameter): the type is that of ares_callback.
static void on_end(void *exchange, int status, int timeouts, unsigned char *reply, int size)
{
    (void)timeouts, (void)reply, (void)size;
    note_end(exchange, status);
}

static bool send_question(struct query_table *table, struct exchange *exchange,
                          const struct question *question)
{
    if (table->ids_left == 0) {
        random_fill(table->ids, sizeof table->ids);
        table->ids_left = COUNT_OF(table->ids);
    }
    char query[QUERY_SIZE_MAX];
    size_t size = query_write(query, table->ids[--table->ids_left], 0, question);
    ares_send(table->ares, (unsigned char *)query, (int)size, on_end, exchange);
    return true;
}

#endif

struct query_table *query_table_create(int fd)
{
    static const struct ares_socket_functions functions = {.asocket = socket_open,
                                                           .aclose = socket_close,
                                                           .aconnect = socket_connect,
                                                           .arecvfrom = socket_receive,
                                                           .asendv = socket_send};
    struct in_addr server = {htonl(INADDR_LOOPBACK)}; /* Nothing is sent to it. */
    struct ares_options options = {
        .flags = ARES_FLAG_NOCHECKRESP | ARES_FLAG_STAYOPEN,
        .timeout = ARES_TIMEOUT_MS,
        .tries = 1,
        .servers = &server,
        .nservers = 1,
        .resolvconf_path = "/dev/null",
    };
    int given = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SERVERS |
                ARES_OPT_RESOLVCONF;
#ifdef ARES_OPT_MAXTIMEOUTMS
    options.maxtimeout = ARES_TIMEOUT_MS;
    given |= ARES_OPT_MAXTIMEOUTMS;
#endif
#ifdef ARES_OPT_QUERY_CACHE
    given |= ARES_OPT_QUERY_CACHE; /* With a TTL of 0, which turns it off. */
#endif

    struct query_table *table = memory_new(1, sizeof *table);
    cares_library_enter();
    if (ares_init_options(&table->ares, &options, given) != ARES_SUCCESS) {
        cares_library_leave();
        free(table);
        return NULL;
    }
    table->fd = fd;
    ares_set_socket_functions(table->ares, &functions, table);
    return table;
}

void query_table_destroy(struct query_table *table)
{
    if (!table)
        return;
    ares_destroy(table->ares);
#if HAS_RECORDS
    ares_dns_record_destroy(table->record);
#endif
    cares_library_leave();
    free(table);
}

static char plain(char byte)
{
    static const bool is_plain[256] = {['-'] = true,
                                       ['0' ... '9'] = true,
                                       ['A' ... 'Z'] = true,
                                       ['_'] = true,
                                       ['a' ... 'z'] = true};
    return (char)(is_plain[(uint8_t)byte] ? byte : '/');
}

bool query_table_add(struct query_table *table, struct exchange *exchange)
{
    exchange->table = table;
    table->ended = NULL;
    table->sending = exchange;
    char name[NAME_WIRE_MAX];
    struct question shown = {{name, exchange->question.name.size}, exchange->question.type};
    for (size_t i = 0; i < shown.name.size; i++) {
        char byte = exchange->question.name.data[i];
        name[i] = (char)(byte == '.' ? byte : plain(byte));
    }
    name[shown.name.size] = '\0';
    bool sent = send_question(table, exchange, &shown);
    table->sending = NULL;
    return sent && !table->ended;
}

/* Copies the header and the question, which every version of c-ares can parse. None if caascan
 * cannot have asked that question. */
static struct span plain_question(struct span reply, char room[QUERY_SIZE_MAX])
{
    reply.size = reply.size < QUERY_SIZE_MAX ? reply.size : QUERY_SIZE_MAX;
    memcpy(room, reply.data, reply.size);
    struct cursor in = cursor_over(reply);
    cursor_take(&in, DNS_HEADER_SIZE);
    for (uint8_t length; (length = cursor_u8(&in)) > 0;) {
        struct span label = cursor_take(&in, length);
        if (length > LABEL_MAX)
            return SPAN_NONE;
        for (size_t i = 0; i < label.size; i++)
            room[(size_t)(label.data - reply.data) + i] = plain(label.data[i]);
    }
    bool is_ours = record_type_of(cursor_u16(&in)) && cursor_u16(&in) == DNS_CLASS_IN;
    size_t size = reply.size - in.rest.size;
    return is_ours && size <= DNS_HEADER_SIZE + NAME_WIRE_MAX + 4 ? (struct span){room, size}
                                                                  : SPAN_NONE;
}

struct exchange *query_table_take(struct query_table *table, struct span reply)
{
    table->ended = NULL;
    char room[QUERY_SIZE_MAX];
    table->arriving = plain_question(reply, room);
#if ARES_VERSION >= 0x012200 /* From 1.34 on, it need not look for timeouts too. */
    ares_process_fds(table->ares, &(ares_fd_events_t){table->fd, ARES_FD_EVENT_READ}, 1,
                     ARES_PROCESS_FLAG_SKIP_NON_FD);
#else
    ares_process_fd(table->ares, table->fd, ARES_SOCKET_BAD);
#endif
    table->arriving = SPAN_NONE;
    return table->ended;
}
