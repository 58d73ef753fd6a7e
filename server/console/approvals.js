export const approvalsPage = async () => [];
