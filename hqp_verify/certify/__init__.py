"""Ball arithmetic: enclosures, certificates, their checker, and the provers that write them."""
