"""How often each answer is right, for each way in and under hard truths."""
