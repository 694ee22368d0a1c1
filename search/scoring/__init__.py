"""The exact score of a peptidoform against a spectrum: fragment likelihood and priors.

Scores are natural logarithms, in nats. A constant that is called a judgement was not fitted.
"""
