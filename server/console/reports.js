export const reportsPage = async () => [];
