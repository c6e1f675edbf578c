"""Study files, designs, stored tables and the stages that turn tables into tables."""
