"""A polyhedral relaxation of means of maxima and of variances, tightened by cuts."""
