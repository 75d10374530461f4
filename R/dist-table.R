# Every distribution, under its name. R reads files by name, so this one comes after the records.
distributions <- c(
  real_distributions, list(student_t = located(real_distributions$standard_t)),
  positive_distributions, count_distributions, linked_distributions, joint_distributions,
  noncentral_distributions, constrained_distributions, pulled_back_distributions(),
  response_distributions()
)
