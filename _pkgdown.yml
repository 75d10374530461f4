# tools/site builds the site. It adds the pages of docs/ as articles.
destination: site
template:
  bootstrap: 5

navbar:
  structure:
    left: [intro, articles, reference]
    right: [search]

reference:
  - title: Overview
    contents: [atune-package]
  - title: Make a model
    contents:
      - model_glm
      - families
      - priors
      - model_custom
      - blocks
      - compiling
      - model_jags
      - model_stan
      - log_density
  - title: Sample it
    contents: [atune, sampler_auto, sample_more, partial_fit]
  - title: Read the fit
    contents:
      - summary.atune_fit
      - plot.atune_fit
      - tidy.atune_fit
      - coef.atune_fit
      - ranef.atune_fit
      - predict.atune_fit
      - other-packages
      - bayesplot-methods
  - title: Check and compare models
    contents: [predictive-checks, kfold.atune_fit, marginal_likelihood]
  - title: Study the sampler
    contents: [tuned_settings, efficiency]
  - title: Rerun the paper
    contents:
      - sampler_ghmc
      - sampler_random_walk
      - integrator_coefficients
      - model_gaussian
      - model_sir
      - influenza
      - model_cell_adhesion

articles:
  - title: Fit a model
    desc: Read these in order, or go to the kind of model that you have.
    navbar: ~
    contents: [atune, multilevel, regression, own-model, blocks, latent, jags, comparing]
  - title: Look something up
    navbar: Look something up
    contents: [limits-and-warnings, default-sampler, performance, architecture]
  - title: The paper
    navbar: The paper
    contents: [method, benchmarks, breast-cancer, cell-adhesion, influenza, paper-results]
