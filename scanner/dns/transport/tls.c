#include "scanner/dns/transport/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "parsers/base/memory.h"

struct tls {
    SSL *ssl;
    struct network_error error;
};

/* The reason of the earliest error in OpenSSL's queue, which is emptied. */
static const char *take_reason(void)
{
    unsigned long code = ERR_get_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    ERR_clear_error();
    return reason ? reason : "unknown error";
}

/* A nightly job has nobody to ask for a passphrase. */
// NOLINTNEXTLINE(readability-non-const-parameter): the type is that of pem_password_cb.
static int give_no_passphrase(char *room, int size, int writing, void *context)
{
    (void)room, (void)size, (void)writing, (void)context;
    return -1;
}

static bool load_files(SSL_CTX *context, const struct tls_settings *settings, struct fault *fault)
{
    const char *key = settings->key ? settings->key : settings->certificate;
    SSL_CTX_set_default_passwd_cb(context, give_no_passphrase);
    if (settings->ca_file ? !SSL_CTX_load_verify_file(context, settings->ca_file)
                          : !SSL_CTX_set_default_verify_paths(context))
        return fault_fail(fault, "%s: cannot be read as PEM certificates (%s); check --tls-ca",
                          settings->ca_file ? settings->ca_file : "the system's trust store",
                          take_reason());
    if (settings->certificate &&
        SSL_CTX_use_certificate_chain_file(context, settings->certificate) != 1)
        return fault_fail(fault, "%s: cannot be read as a PEM certificate (%s); check --tls-cert",
                          settings->certificate, take_reason());
    if (key && (SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) != 1 ||
                SSL_CTX_check_private_key(context) != 1))
        return fault_fail(
            fault,
            "%s: is not the certificate's key, in PEM and without a passphrase (%s); check --tls-key",
            key, take_reason());
    return true;
}

struct tls_context *tls_context_create(const struct tls_settings *settings, struct fault *fault)
{
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (!context) {
        fault_fail(fault, "cannot set up TLS: %s", take_reason());
        return NULL;
    }
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    /* A DNS message has its own length, so a cut connection cannot pass for a whole reply. */
    SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_read_ahead(context, 1);
    X509_VERIFY_PARAM *rules = SSL_CTX_get0_param(context);
    X509_VERIFY_PARAM_set_flags(rules, X509_V_FLAG_PARTIAL_CHAIN); /* An anchor need be no root. */
    X509_VERIFY_PARAM_set_hostflags(rules, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS |
                                               X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
    if (load_files(context, settings, fault))
        return (struct tls_context *)context;
    SSL_CTX_free(context);
    return NULL;
}

void tls_context_destroy(struct tls_context *context)
{
    SSL_CTX_free((SSL_CTX *)context);
}

struct tls *tls_create(struct tls_context *context, int fd, const char *name)
{
    static const unsigned char protocols[] = "\3dot";
    struct tls *tls = memory_new(1, sizeof *tls);
    SSL *ssl = tls->ssl = SSL_new((SSL_CTX *)context);
    bool set_up = ssl && SSL_set_fd(ssl, fd) && SSL_set1_host(ssl, name) &&
                  SSL_set_tlsext_host_name(ssl, name) &&
                  SSL_set_alpn_protos(ssl, protocols, sizeof protocols - 1) == 0;
    if (!set_up) {
        tls_destroy(tls);
        return NULL;
    }
    SSL_set_connect_state(ssl);
    return tls;
}

void tls_destroy(struct tls *tls)
{
    if (!tls)
        return;
    if (!tls->error.number && SSL_is_init_finished(tls->ssl))
        SSL_shutdown(tls->ssl);
    ERR_clear_error();
    SSL_free(tls->ssl);
    free(tls);
}

/* Turns the result of a call that moved no bytes into that of a system call. */
static ssize_t fail(struct tls *tls, int result)
{
    int number = errno;
    long verdict = SSL_get_verify_result(tls->ssl);
    switch (SSL_get_error(tls->ssl, result)) {
    case SSL_ERROR_WANT_READ:
    case SSL_ERROR_WANT_WRITE:
        number = EAGAIN;
        break;
    case SSL_ERROR_SSL:
        if (!tls->error.number)
            tls->error =
                verdict == X509_V_OK
                    ? (struct network_error){EPROTO, take_reason()}
                    : (struct network_error){EKEYREJECTED, X509_verify_cert_error_string(verdict)};
        number = tls->error.number;
        break;
    case SSL_ERROR_SYSCALL:
        number = number ? number : ECONNRESET;
        break;
    default:
        number = ECONNRESET;
    }
    ERR_clear_error();
    errno = number;
    return -1;
}

ssize_t tls_receive(struct tls *tls, void *room, size_t size)
{
    size_t count;
    errno = 0;
    return SSL_read_ex(tls->ssl, room, size, &count) ? (ssize_t)count : fail(tls, 0);
}

ssize_t tls_send(struct tls *tls, struct span bytes)
{
    size_t count = 0;
    errno = 0;
    int result = bytes.size > 0 ? SSL_write_ex(tls->ssl, bytes.data, bytes.size, &count)
                                : SSL_do_handshake(tls->ssl);
    return result == 1 ? (ssize_t)count : fail(tls, result);
}

bool tls_wants_to_write(const struct tls *tls)
{
    return SSL_want_write(tls->ssl);
}

struct network_error tls_error(const struct tls *tls)
{
    return tls->error;
}
