# The multivariate ESS of Vats, Flegal and Jones (2019), by lugsail batch means. It follows
# mcmcse's defaults, but with the textbook Levinson-Durbin recursion for the batch size.
multi_ess <- function(x) {
  n <- nrow(x)
  x <- sweep(x, 2, colMeans(x))
  if (n <= ncol(x) || any(colSums(x != 0) == 0)) {
    return(NA_real_)
  }
  size <- batch_size(x / max(abs(x)))
  x <- sweep(x, 2, apply(abs(x), 2, max), "/")
  batch_means <- function(size) {
    batches <- n %/% size
    sums <- rowsum(x[seq_len(batches * size), , drop = FALSE], rep(seq_len(batches), each = size))
    crossprod(sums) / (size * (batches - 1))
  }
  eigenvalues <- function(matrix) eigen(matrix, symmetric = TRUE, only.values = TRUE)$values
  values <- if (size >= 6) eigenvalues(2 * batch_means(size) - batch_means(size %/% 3)) else 0
  if (any(values <= 0)) values <- eigenvalues(batch_means(size))
  marginal <- eigenvalues(batch_means(1))
  if (any(c(values, marginal) <= 0)) NA_real_ else n * exp(mean(log(marginal) - log(values)))
}

batch_size <- function(x) {
  n <- nrow(x)
  order <- min(ncol(x), n - 1, floor(10 * log10(n)))
  terms <- apply(utils::tail(x, 50000), 2, batch_terms, order = order, n = n)
  size <- (n * sum(terms[1, ]^2) / sum(terms[2, ]^2))^(1 / 3)
  max(1, floor(min(size, n / (ncol(x) + 1), if (n > 10) n / 10)))
}

# The bias term and the asymptotic variance of batch means, under a fitted autoregression.
batch_terms <- function(x, order, n) {
  covariances <- drop(stats::acf(x, order, type = "covariance", plot = FALSE)$acf)
  fits <- stats::acf2AR(covariances / covariances[1])
  partial <- diag(fits)
  lags <- seq_len(sum(cumprod(abs(partial) > stats::qnorm(0.975) / sqrt(n))))
  phi <- if (length(lags)) fits[length(lags), lags] else numeric()
  innovation <- covariances[1] * prod(1 - partial[lags]^2)
  variance <- innovation * n / (n - length(lags) - 1) / (1 - sum(phi))^2
  inner <- vapply(lags, function(i) sum(seq_len(i) * covariances[i:1]), 0)
  bias <- (2 * sum(phi * inner) + (variance - covariances[1]) * sum(lags * phi)) / (1 - sum(phi))
  c(bias, variance)
}
