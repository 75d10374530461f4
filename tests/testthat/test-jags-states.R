test_that("random models have the density and the states of exact enumeration", {
  withr::local_seed(1)
  refused <- 0
  for (round in 1:80) {
    random <- random_jags_model()
    x <- list(a = rnorm(1), q = runif(1), s = rexp(1) + 0.2)
    table <- enumerated(random, x)
    make <- function() do.call(jags, c(random$text, random$data, monitor = list(random$states)))
    if (sum(table$weight) == 0) {
      refused <- refused + 1
      expect_error(make(), "impossible|density is zero|must be at most", class = "atune_jags_error")
      next
    }
    model <- make()
    # A node without observed descendants is no parameter, and its prior is left out.
    sampled <- intersect(names(x), model$parameters)
    priors <- with(x, c(a = dnorm(a), q = dbeta(q, 2, 3), s = dgamma(s, 3, 2)))
    if (!length(sampled)) next
    expect_equal(
      c(log_density(model, x[sampled])), log(sum(table$weight) / prod(priors[!names(x) %in% sampled])),
      label = random$text
    )
    expect_true(all(check_gradient(model, x[sampled])$agrees), label = random$text)
    if (length(sampled) < 3) next
    drawn <- reported_at(model, x, 2000)
    cells <- function(values) factor(do.call(paste, as.data.frame(values)), do.call(paste, table[random$states]))
    expect_counts(c(table(cells(drawn))), table$weight / sum(table$weight), 2000, random$text)
  }
  expect_true(refused > 0 && refused < 30)
})
