import type { Service } from './service.ts';

/** Changes the JSON text of the dashboard, unless the project has removed that, or writes it another way. */
export function editDashboard({ resources }: Service, edit: (body: string) => string): void {
  const body = Object(resources?.Resources?.Dashboard?.Properties?.DashboardBody);
  if (typeof body['Fn::Sub'] === 'string') body['Fn::Sub'] = edit(body['Fn::Sub']);
}
