/* The client's side of DNS over TLS (RFC 7858).
 *
 * It follows the strict profile of RFC 8310: the server is authenticated by name, or nothing is
 * sent. */
#pragma once

#include <sys/types.h>

#include "scanner/dns/answer.h"
#include "scanner/dns/settings.h"

/* The trust store, and the client's certificate if it has one. */
struct tls_context;

struct tls_context *tls_context_create(const struct tls_settings *settings, struct fault *fault);
void tls_context_destroy(struct tls_context *context); /* Accepts NULL. */

/* One connection, on a socket that does not block and may still be connecting. */
struct tls;

/* NULL if OpenSSL cannot set it up. */
struct tls *tls_create(struct tls_context *context, int fd, const char *name);
void tls_destroy(struct tls *tls); /* Accepts NULL. The socket stays open. */

/* As recv() and send(). Either takes the handshake further, even with nothing to send. After
 * EAGAIN, wait until the socket is readable, or writable if tls_wants_to_write(). */
ssize_t tls_receive(struct tls *tls, void *room, size_t size);
ssize_t tls_send(struct tls *tls, struct span bytes);

bool tls_wants_to_write(const struct tls *tls);

/* What TLS itself found wrong, if that is why a call failed. Else its number is 0. */
struct network_error tls_error(const struct tls *tls);
