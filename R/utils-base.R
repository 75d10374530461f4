`%||%` <- function(x, fallback) if (is.null(x)) fallback else x

# Consecutive pieces of `1:count`.
chunks <- function(count, size) {
  lapply(seq(1, count, by = size), function(first) first:min(first + size - 1, count))
}

# A row per draw and a column per chain.
column_of <- function(chains, j) do.call(cbind, lapply(chains, function(chain) chain[, j]))
