"""What a page is made of: blocks, figures, their HTML, and the workbook."""
