"""Answers one question, many times: with these elements out, what does each demand lose?"""
