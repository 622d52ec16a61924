"""chemrx: a workbench for chemical receivers in molecular communication."""
