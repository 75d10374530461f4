test_that("factors that are found in steps are those of qr()", {
  withr::local_seed(1)
  for (rows in c(40, 100, 300)) {
    x <- matrix(rnorm(rows * 100), rows)
    x[, 7] <- 0
    x[, 60] <- x[, 3] - x[, 9]
    root <- triangular_factor(x, work = 1e5)
    expect_equal(crossprod(root), crossprod(x))
    part <- independent_part(root)
    pivoted <- qr(x, tol = 1e-10)
    expect_identical(part$kept, pivoted$pivot[seq_len(pivoted$rank)])
    expect_equal(tcrossprod(triangular_inverse(part$root)), solve(crossprod(x[, part$kept])))
  }
})

test_that("predictions in pieces are those of single rows", {
  fit <- quick(model_glm(mpg ~ wt + (wt | cyl), mtcars), draws = 500)
  new <- data.frame(wt = 3, cyl = rep(c(4, 5), 600))
  draws <- posterior_linpred.atune_fit(fit, newdata = new)
  expect_identical(draws[, 1199:1200], draws[, 1:2])
  expect_equal(draws[, 1], c(posterior_linpred.atune_fit(fit, newdata = new[1, ])))
})

test_that("what cannot fit is refused before it is asked for", {
  data <- data.frame(y = sin(1:3e5), a = gl(3000, 100), b = gl(3000, 1, 3e5))
  levels(data$a) <- levels(data$b) <- paste0("v", 1:3000)
  expect_error(model_glm(y ~ a * b, data), "A design of", class = "atune_memory_error")
  expect_error(model_glm(y ~ (a | b), data), "the limit is 100")
  expect_error(by_columns(1e6, 1e8, stop), "fewer `draws`", class = "atune_memory_error")
})
