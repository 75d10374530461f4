`%||%` <- function(x, fallback) if (is.null(x)) fallback else x

# Consecutive pieces of `1:count`.
chunks <- function(count, size) {
  lapply(seq(1, count, by = size), function(first) first:min(first + size - 1, count))
}

# Pieces of `1:count`, where each element stands for `each` numbers.
pieces_of <- function(count, each, numbers = 1e6) chunks(count, max(1, numbers %/% each))

sum_over <- function(items, f, start = 0) Reduce(function(sum, item) sum + f(item), items, start)

# By itself R looks only every so many calls, however long each takes.
allow_interrupt <- function() Sys.sleep(0)

# A row per draw and a column per chain.
column_of <- function(chains, j) do.call(cbind, lapply(chains, function(chain) chain[, j]))
