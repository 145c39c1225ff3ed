"""Recognising a connection that failed because of the server's certificate."""

import ssl


def certificate_fault(server: str, error: BaseException | None) -> str | None:
    """Return a message for the operator if a certificate caused the error. Libraries wrap that cause in their own."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    if not isinstance(error, ssl.SSLCertVerificationError):
        return None
    return (
        f"the certificate of {server} is not trusted: {error.verify_message.rstrip('.')}. If your own authority issued"
        " it, add that authority to the system's certificates, or name its file in SSL_CERT_FILE"
    )
